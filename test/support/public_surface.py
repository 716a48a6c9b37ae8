"""What a program can reach of the package, as plain data that can be stored and compared."""

import argparse
import importlib
import inspect

import stitcher_ros


def arguments_of(thing):
    """Each argument's name, and whether it is needed or keyword-only. None for what cannot be called."""
    try:
        arguments = inspect.signature(thing).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return " ".join(
        marks.get(each.kind, "") + each.name + "=" * (each.default is not each.empty) for each in arguments
    )


def names():
    """Every exported name and every public attribute of an exported class, with its arguments."""
    found = {}
    for name in stitcher_ros.__all__:
        thing = getattr(stitcher_ros, name)
        found[name] = arguments_of(thing) if name != "ErrorCode" else None
        for member in dir(thing) if inspect.isclass(thing) else ():
            if not (member.startswith("_") or hasattr(str, member) or hasattr(Exception, member)):
                found[f"{name}.{member}"] = arguments_of(getattr(thing, member))
    return found


def flags(command):
    """Every flag of a command of `stitcher`."""
    parser = argparse.ArgumentParser()
    importlib.import_module(f"stitcher_ros.cli.commands.{command}").add_arguments(parser)
    return sorted(flag for action in parser._actions for flag in action.option_strings)
