"""Run by Gazebo's Python: prints, as JSON, where sdformat puts each collision of each file that is named."""

import json
import os
import sys
from importlib import import_module, util

names = [name for name in ("sdformat14", "sdformat15", "sdformat") if util.find_spec(name)]
sdf = import_module(names[0]) if names else sys.exit("There is no sdformat.")


def find(uri, beside):
    folders = [*os.environ.get("GZ_SIM_RESOURCE_PATH", "").split(":"), os.path.dirname(beside)]
    paths = (os.path.join(folder, uri.removeprefix("model://")) for folder in folders)
    return next(filter(os.path.exists, paths), "")


def collisions(model, pose):
    for link in map(model.link_by_index, range(model.link_count())):
        for part in map(link.collision_by_index, range(link.collision_count())):
            placed = pose * link.semantic_pose().resolve() * part.semantic_pose().resolve()
            at, turn = placed.pos(), placed.rot()
            if part.geometry().type() != sdf.GeometryType.EMPTY:
                yield [at.x(), at.y(), at.z(), turn.x(), turn.y(), turn.z(), turn.w()]
    for inner in map(model.model_by_index, range(model.model_count())):
        yield from collisions(inner, pose * inner.semantic_pose().resolve())


def read(path):
    config, root = sdf.ParserConfig(), sdf.Root()
    config.set_find_callback(lambda uri: find(uri, path))
    try:
        root.load(path, config)
    except Exception as error:
        return str(error)
    if not root.world_count():
        return list(collisions(root.model(), root.model().raw_pose()))
    world = root.world_by_index(0)
    models = map(world.model_by_index, range(world.model_count()))
    return [row for model in models for row in collisions(model, model.semantic_pose().resolve())]


print("\n" + json.dumps({path: read(path) for path in sys.argv[1:]}))
