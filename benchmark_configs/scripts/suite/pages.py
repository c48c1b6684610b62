"""Puts exhibits into Markdown pages, between `<!--name-->` and `<!--/-->`."""

import re
from collections.abc import Mapping

_PLACE = re.compile(r"<!--([a-z-]+)-->.*?<!--/-->", re.DOTALL)


def names_in(page: str) -> list[str]:
    return _PLACE.findall(page)


def filled(page: str, texts: Mapping[str, str]) -> str:
    return _PLACE.sub(lambda place: f"<!--{place[1]}-->{texts[place[1]]}<!--/-->", page)
