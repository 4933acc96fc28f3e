"""The dialect as a QuickFIX data dictionary.

Components are written out in place, and only the messages that we read or write are listed.
"""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from subpenny_gateway.dialect.build import dictionary
from subpenny_gateway.dialect.model import Dictionary, Field, Layout

_SESSION_TYPES = frozenset("012345A")


def render(begin_string: str) -> str:
    """The XML that a QuickFIX client names in its `DataDictionary` setting."""
    dialect = dictionary(begin_string)
    protocol, major, minor = begin_string.split(".")
    root = Element("fix", type=protocol, major=major, minor=minor, servicepack="0")
    _add_layout(SubElement(root, "header"), dialect.header, dialect)
    messages = SubElement(root, "messages")
    for msg_type, body in sorted(dialect.messages.items()):
        name, category = dialect.message_names[msg_type], "admin" if msg_type in _SESSION_TYPES else "app"
        _add_layout(SubElement(messages, "message", name=name, msgtype=msg_type, msgcat=category), body, dialect)
    _add_layout(SubElement(root, "trailer"), dialect.trailer, dialect)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for field in dialect.fields.values():
        _add_field(fields, field)
    indent(root, " ")
    return tostring(root, encoding="unicode") + "\n"


def _add_layout(parent: Element, layout: Layout, dialect: Dictionary) -> None:
    for tag in layout.tags:
        attributes = {"name": dialect.fields[tag].name, "required": "Y" if tag in layout.required else "N"}
        if tag in layout.groups:
            _add_layout(SubElement(parent, "group", attributes), layout.groups[tag], dialect)
        else:
            SubElement(parent, "field", attributes)


def _add_field(parent: Element, field: Field) -> None:
    element = SubElement(parent, "field", number=str(field.tag), name=field.name, type=field.type)
    for code in sorted(field.values):
        # Code generators turn a description into the name of a constant.
        words = re.findall(r"[A-Z0-9]+", field.meanings.get(code, f"code {code}").upper())
        SubElement(element, "value", enum=code, description="_".join(words))
