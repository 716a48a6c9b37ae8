# Each target sets up .venv itself. It uses the ROS 2 that is sourced, if there is one, and otherwise
# the wheels in requirements/$(ROS_WHEELS).txt.
export PYTHON ?= python3
export ROS_WHEELS ?= jazzy

.PHONY: demo gazebo gazebo-setup setup test clean

demo:
	@bash scripts/set-up sim
	.venv/bin/stitcher demo

# As in: make gazebo WORLD=warehouse
gazebo: gazebo-setup
	.venv/bin/stitcher gazebo $(WORLD)

gazebo-setup:
	@bash scripts/set-up meshes
	@bash scripts/set-up-gazebo

# The package and every extra that a user can want.
setup:
	@bash scripts/set-up sim,px4,las,meshes,bags

# The pytest plugins that a ROS install brings do not load in a current pytest, and we need none.
test:
	@bash scripts/set-up sim,px4,las,meshes,bags,test
	.venv/bin/ruff check
	.venv/bin/ruff format --check
	.venv/bin/mypy
	PYTEST_DISABLE_PLUGIN_AUTOLOAD=1 .venv/bin/pytest -rsfE

clean:
	rm -rf .venv build dist out *.egg-info .mypy_cache .pytest_cache .ruff_cache
