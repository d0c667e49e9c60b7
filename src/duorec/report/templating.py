"""The Jinja environment. It escapes every value, so that users' text stays text."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from .story import counted_noun

templates = Environment(
    loader=PackageLoader("duorec.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters["counted"] = counted_noun
templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
