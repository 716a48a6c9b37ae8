"""Motion primitives, and the checks that prove them safe."""
