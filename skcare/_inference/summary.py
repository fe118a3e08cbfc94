"""A table that reads as text in a terminal and as HTML in a notebook."""

import html
import textwrap

import pandas as pd


class Report(str):
    _html: str

    @classmethod
    def of(cls, heading: list[str], table: pd.DataFrame, notes: list[str]) -> "Report":
        number = "{:.4g}".format
        top, wrapped = ([textwrap.fill(line, 76) for line in lines] for lines in (heading, notes))
        rows = [row.rstrip() for row in table.to_string(float_format=number).splitlines()]
        summary = cls("\n".join([*top, "", *rows, "", *wrapped]).rstrip())
        above, below = ("<br>".join(map(html.escape, lines)) for lines in (heading, notes))
        summary._html = f"<div><p>{above}</p>{table.to_html(float_format=number, escape=True)}<p>{below}</p></div>"
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html
