"""The Jinja environment. It escapes every value, so that users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from ..io.xml_text import legal
from .story import counted_noun

templates = Environment(
    loader=PackageLoader("duorec.report"),
    autoescape=True,
    finalize=lambda value: legal(value) if type(value) is str else value,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters["counted"] = counted_noun
templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
