"""The base of every validated group of settings, with errors in a user's words."""

from typing import Any, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, ValidationInfo, field_validator

from beatimg.errors import BeatimgError, unknown


class Settings(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        populate_by_name=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _listed(cls, value: Any, info: ValidationInfo) -> Any:
        """Where a list belongs, take `100` and `100,101` too."""
        kind = cls.model_fields[info.field_name or ""].annotation
        if tuple not in map(get_origin, (kind, *get_args(kind))):
            return value
        if isinstance(value, str):
            return [part.strip() for part in value.split(",")]
        return [value] if isinstance(value, int | float) else value

    @classmethod
    def parse(cls, values: Any, source: object) -> Self:
        """Validate `values`. `source` is the file or recipe that an error names."""
        try:
            return cls.model_validate(values)
        except ValidationError as error:
            problems = dict.fromkeys(_explain(cls, problem) for problem in error.errors())
            raise BeatimgError(f"{source}: {' '.join(list(problems)[:5])}") from None


def _groups_in(annotation: Any) -> list[type[Settings]]:
    if isinstance(annotation, type) and issubclass(annotation, Settings):
        return [annotation]
    return [group for inner in get_args(annotation) for group in _groups_in(inner)]


def _keys(group: type[Settings], prefix: str = "") -> list[str]:
    keys = []
    for name, field in group.model_fields.items():
        keys += [prefix + key for key in (field.alias, name) if key]
        for inner in _groups_in(field.annotation):
            keys += _keys(inner, f"{prefix}{name}.")
    return keys


def _explain(root: type[Settings], problem: Any) -> str:
    key = ".".join(map(str, problem["loc"]))
    if problem["type"] == "extra_forbidden":
        keys = _keys(root)
        # The right name in the wrong section is the likeliest slip, and no near spelling of it.
        moved = [k for k in keys if k.split(".")[-1] == problem["loc"][-1]]
        if moved:
            return f"Unknown key {key!r}. Did you mean {' or '.join(map(repr, moved))}?"
        return str(unknown("key", key, keys))
    if problem["type"] == "literal_error":
        valid = problem["ctx"]["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return str(unknown(key, problem["input"], valid))
    if problem["type"] == "missing":
        return f"The key {key!r} is missing."
    reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
    given = problem["input"]
    got = "" if isinstance(given, dict | list) else f" (got {given!r:.60})"
    return f"{key}: {reason}{got}." if key else f"{reason}{got}."
