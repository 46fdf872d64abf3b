"""YAML as people expect it: `1e-3` is a number, and `04015`, `12:30` and `no` stay text."""

import re
from typing import Any, ClassVar

import yaml

from beatimg.errors import BeatimgError

_MOST_VALUES = 100_000
_PLAIN_SCALARS = {
    "null": r"~|null|Null|NULL|",
    "bool": r"true|True|TRUE|false|False|FALSE",
    "int": r"[-+]?(?:0|[1-9][0-9]{0,30})",
    "float": r"[-+]?(?:(?:[0-9]+\.[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)",
    "merge": r"<<",
}
_RESOLVERS = {
    None: [(f"tag:yaml.org,2002:{k}", re.compile(f"(?:{v})$")) for k, v in _PLAIN_SCALARS.items()]
}


class _Loader(yaml.SafeLoader):
    yaml_implicit_resolvers: ClassVar[Any] = _RESOLVERS  # type: ignore[misc]

    def compose_mapping_node(self, anchor: Any) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in seen:
                problem = "a key is given twice, or is not plain text"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(key.value)
            if key.value != "<<":
                key.tag = "tag:yaml.org,2002:str"
        return node


class _Dumper(yaml.SafeDumper):
    yaml_implicit_resolvers: ClassVar[Any] = _RESOLVERS  # type: ignore[misc]

    def represent_list(self, data: Any) -> yaml.SequenceNode:
        return self.represent_sequence("tag:yaml.org,2002:seq", data, flow_style=True)


_Dumper.add_representer(list, _Dumper.represent_list)


def parse_yaml(text: str, source: object) -> Any:
    try:
        loader = _Loader(text)
        node = loader.get_single_node()
        _check_size(node, source)
        return loader.construct_document(node) if node else None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise BeatimgError(f"{source}{line}: this is not valid YAML: {error.problem}.") from error
    except (yaml.YAMLError, RecursionError, ValueError, LookupError, AttributeError) as error:
        raise BeatimgError(f"{source} is not valid YAML: {str(error)[:200]}") from error


def _check_size(root: yaml.Node | None, source: object) -> None:
    """A few lines of aliases can stand for billions of values, or for a loop."""
    todo: list[Any] = [root]
    for _ in range(_MOST_VALUES):
        if not todo:
            return
        node = todo.pop()
        if isinstance(node, yaml.CollectionNode):
            todo += node.value
        elif isinstance(node, tuple):
            todo += node
    raise BeatimgError(f"{source} holds over {_MOST_VALUES:,} values, too many for a recipe.")


def dump_yaml(value: Any) -> str:
    return yaml.dump(value, Dumper=_Dumper, sort_keys=False, allow_unicode=True, width=100)
