"""Writing values into a command so that it works when it is pasted into a terminal."""

import os
import re
import shlex
from collections.abc import Sequence

#: What sh, cmd and PowerShell all leave as it is. PowerShell stumbles on "-" as a list's item.
_PLAIN = re.compile(r"(?!-,)[\w./:=+-]+(,\w+)*")
#: What cmd or PowerShell acts on even inside double quotes.
_WINDOWS_CHANGES = re.compile(r'[$%`"“”„]|\\\Z')
#: PowerShell's sign to stop parsing. cmd passes it on, so the command line ignores it.
VERBATIM = "--%"


def shell_word(value: object, system: str = os.name) -> str:
    """``value`` as one word of a command, in quotes only if it needs them."""
    return str(value) if _PLAIN.fullmatch(str(value)) else shell_quoted(value, system)


def shell_quoted(value: object, system: str = os.name) -> str:
    """``value`` in quotes, for the terminal of ``system``, which is as `os.name` gives it.

    On Windows, double quotes are the only ones that cmd and PowerShell share. Inside them, cmd
    still expands %NAME% and PowerShell $NAME.
    """
    text = str(value)
    if system == "nt":
        # A backslash escapes a quote that follows it, even the closing one.
        return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", text, count=text.count('"') + 1) + '"'
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def shell_command(program: str, arguments: Sequence[str], system: str = os.name) -> str:
    """A whole command, in which no terminal of ``system`` changes any argument.

    On Windows, `VERBATIM` makes PowerShell read the rest as cmd does. Both then still expand
    %NAME%, but not with a quote inside the name.
    """
    if system != "nt" or not any(map(_WINDOWS_CHANGES.search, arguments)):
        return " ".join([program, *(shell_word(word, system) for word in arguments)])
    words = [
        "%".join(shell_quoted(part, system) for part in word.split("%"))
        if "%" in word
        else shell_word(word, system)
        for word in arguments
    ]
    return " ".join([program, VERBATIM, *words])
