"""The library's errors and warnings, in the command line's words."""

import argparse
import re

# Advice in the library's messages that has other words on the command line.
_REWORDINGS = {
    "dayfirst=True": "--dayfirst",
    "dayfirst=False": "--no-dayfirst",
    " to read_panel": "",
    "Use read_panel.": "Leave out --tcodes and --fred-outliers.",
    ", from_levels or df.diff().dropna()": " or --diff",
    "k_factors must": "--factors: k_factors must",
    "k_factors=": "factors=",
    "pass them as endog_quarterly": "give them with --quarterly",
    "endog_quarterly": "--quarterly",
    "stopped at max_factors=": "stopped at r = ",
}


def with_flags(message: str, parser: argparse.ArgumentParser) -> str:
    """Put a message on one line, with flags where it has Python's keywords."""
    for phrase, rewording in _REWORDINGS.items():
        message = message.replace(phrase, rewording)
    message = re.sub(r", as with steps='[^']*'", " with --steps", message)
    message = re.sub(r"tcodes=\{('[^']*)': (\d)\}", r"--tcodes \1=\2'", message)
    flags = {a.dest: a.option_strings[-1] for a in parser._actions if a.option_strings}

    def reword(match: re.Match[str]) -> str:
        keyword, value = match["keyword"], match["value"]
        if keyword not in flags:
            return match[0]
        if value is None:
            # Alone, "table" or "missing" is a plain word.
            is_keyword = "_" in keyword or message.startswith((" must", " names"), match.end())
            return flags[keyword] if is_keyword else match[0]
        value = re.sub(r"^'([\w-]+)'$", r"\1", value)
        return flags[keyword] + ("" if value == "True" else f" {value}")

    pattern = r"(?<![\w'/-])(?P<keyword>[a-z_]+)\b(?:=(?P<value>'[^']{0,200}'|\w+))?"
    return " ".join(re.sub(pattern, reword, message).split())
