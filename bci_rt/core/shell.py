"""Writing values into a command so that it works when it is pasted into a terminal."""

import os
import re
import shlex

#: What sh, cmd and PowerShell all leave as it is. PowerShell stumbles on "-" as a list's item.
_PLAIN = re.compile(r"(?!-,)[\w./:=+-]+(,\w+)*")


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
