"""Keywords, which are the command's own options: their list, their help, and their way to a command line."""

import difflib
import inspect
import json
import numbers
import os
import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from . import _native

Function = TypeVar("Function", bound=Callable[..., Any])

# These are about what the command prints.
FOR_A_TERMINAL = ("help", "json", "quiet")


@dataclass(frozen=True)
class Option:
    name: str
    aliases: list[str]
    help: str
    default: str | None
    placeholder: str
    takes_value: bool
    needs_value: bool
    repeats: bool

    def shown_default(self) -> object:
        """The default for a signature. It is None where the input or another option decides."""
        if not self.needs_value:
            return False
        in_help = re.search(r"\[default: ([\w.]+)]", self.help)
        text = self.default or in_help and in_help[1]
        return json.loads(text) if text and re.fullmatch(r"\d+(\.\d+)?", text) else text

    def words(self, value: object) -> Iterator[str]:
        flag, is_bool = "--" + self.name.replace("_", "-"), isinstance(value, bool | np.bool_)
        if value is None:
            return
        if is_bool and not self.needs_value:
            yield from [flag] if value else []
        elif not self.takes_value:
            raise TypeError(f"`{self.name}` is True or False, not {value!r}")
        elif isinstance(value, np.ndarray) and value.ndim > 1:
            raise TypeError(f"`{self.name}` cannot be an array of the shape {value.shape} here")
        elif self.repeats and isinstance(value, list | tuple | range | np.ndarray):
            if len(value) == 0:
                raise ValueError(f"`{self.name}` is empty; leave it out for the default")
            yield from (f"{flag}={self.text(item)}" for item in value)
        else:
            yield f"{flag}={self.text(value)}"

    def text(self, value: object) -> str:
        if isinstance(value, range | slice) and self.placeholder == "A..B":
            if value.step not in (None, 1):
                raise ValueError(f"`{self.name}` cannot have a step")
            return "..".join("" if end is None else text_of(self.name, end) for end in (value.start, value.stop))
        if self.placeholder == "COLOUR" and is_fractions(value):
            # Without its point, 1.0 would be an 8-bit code.
            return ",".join(f"{part:.9f}" for part in np.ravel(np.asarray(value)))
        if isinstance(value, list | tuple) or isinstance(value, np.ndarray) and value.ndim:
            is_size = len(value) == 2 and self.name in ("size", "crop")
            joint = ".." if self.placeholder == "A..B" else "x" if is_size else ","
            return joint.join(self.text(item) for item in value)
        return text_of(self.name, value)


def is_fractions(value: object) -> bool:
    """Whether it is floats of up to 1, as those of a frame are."""
    array = np.asarray(value)
    return array.dtype.kind == "f" and bool((array <= 1).all())


def text_of(name: str, value: object) -> str:
    """One value as it would be typed."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return str(value)
    if isinstance(value, float | np.floating):
        # The library reads up to 18 decimals, and takes 0.016666666666666666 for 1/60.
        return np.format_float_positional(value, precision=18, trim="-")
    raise TypeError(f"`{name}` takes a number or a string, not {value!r:.60}")


class Keywords:
    """The options of a command, less some."""

    def __init__(self, command: str, without: Collection[str] = ()) -> None:
        self.command = command
        options = (Option(**fields) for fields in json.loads(_native.keywords(command)))
        self.options = {option.name: option for option in options if option.name not in (*FOR_A_TERMINAL, *without)}
        self.by_any_name = {name: each for each in self.options.values() for name in (each.name, *each.aliases)}

    def words(self, given: Mapping[str, object], *inputs: str, output: str | None = None) -> list[str]:
        """The command line, from the command's name on."""
        words = self.command.split() + ([] if output is None else [f"--output={output}"])
        for name, value in given.items():
            if name not in self.by_any_name:
                close = difflib.get_close_matches(name, self.options, 1)
                raise TypeError(f"unexpected keyword {name!r}" + "".join(f"; did you mean {one!r}?" for one in close))
            words += self.by_any_name[name].words(value)
        return [*words, "--", *inputs]

    def documents(self, function: Function) -> Function:
        """Puts the keywords into the signature of `function`, in place of `**options`, and into its docstring."""
        own = [each for each in inspect.signature(function).parameters.values() if each.kind != each.VAR_KEYWORD]
        options = [option for name, option in self.options.items() if all(name != each.name for each in own)]
        added = [inspect.Parameter(o.name, inspect.Parameter.KEYWORD_ONLY, default=o.shown_default()) for o in options]
        vars(function)["__signature__"] = inspect.signature(function).replace(parameters=own + added)

        lines = [inspect.getdoc(function) or "", "", "Other Parameters", "----------------"]
        for option in options:
            default = f" [default: {option.default}]" if option.default else ""
            lines += [option.name, textwrap.indent(textwrap.fill(option.help + default, 96), "    ")]
        function.__doc__ = "\n".join(lines)
        return function
