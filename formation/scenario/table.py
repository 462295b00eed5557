"""A table of keys, checked by pydantic, whose complaints name the key, the value and the remedy."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from formation.errors import FormationError
from formation.scenario.messages import shown, suggestion

_MOST_COMPLAINTS = 5


class KeyFault(ValueError):
    """A complaint about one key, raised by the table that holds it."""

    def __init__(self, key: object, message: str) -> None:
        super().__init__(message)
        self.key = str(key)[:100]


class Table(BaseModel):
    """Keys with checked values. An unknown key is refused; None stands for the default."""

    model_config = ConfigDict(extra="forbid", arbitrary_types_allowed=True, defer_build=True)
    synonyms: ClassVar[dict[str, str]] = {}
    """Keys that people try, and the key they mean."""

    @classmethod
    def parse(cls, keys: Any, place: str = "") -> Self:
        try:
            return cls.model_validate(keys)
        except ValidationError as error:
            raise FormationError(_explain(error, keys, place)) from None

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Turn a short form of the table into the full one."""
        return value

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, value: Any) -> Any:
        value = cls.expand(value.keys_given() if isinstance(value, cls) else value)
        if not isinstance(value, Mapping):
            known = ", ".join(cls.model_fields)
            raise ValueError(f"{shown(value)} is not a table; give one with keys from: {known}")
        for key in value:
            if key not in cls.model_fields and not cls._takes_extra(key):
                raise KeyFault(key, f"unknown key; {cls._remedy(key)}")
        return {key: item for key, item in value.items() if item is not None}

    @classmethod
    def _takes_extra(cls, key: object) -> bool:
        return cls.model_config["extra"] == "allow" and isinstance(key, str)

    @classmethod
    def _remedy(cls, key: str) -> str:
        if key in cls.synonyms:
            return f"did you mean {cls.synonyms[key]!r}?"
        homes = [
            table.__name__.removesuffix("Keys").lower()
            for table in _tables(Table)
            if key in table.model_fields and table.__name__.endswith("Keys")
        ]
        # A key of another table is misplaced, not misspelt: speed is not seed.
        if homes and not {f"{key}s", key.removesuffix("s")} & cls.model_fields.keys():
            if "scenario" in homes:
                return "it belongs at the top, above every table"
            return "it belongs in " + " or ".join(f"[{home}]" for home in homes)
        return suggestion(key, cls.model_fields, strict=True)

    def keys_given(self) -> dict[str, Any]:
        """The keys that were set, as plain lists, numbers and text."""
        return {key: plain(value) for key, value in self if key in self.model_fields_set}


def plain(value: Any) -> Any:
    if isinstance(value, Table):
        return value.keys_given()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    return value


def _tables(base: type[Table]) -> list[type[Table]]:
    return [table for child in base.__subclasses__() for table in (child, *_tables(child))]


def _explain(error: ValidationError, keys: Any, place: str) -> str:
    lines = []
    for fault in error.errors(include_url=False)[:_MOST_COMPLAINTS]:
        path, cause = list(fault["loc"]), fault.get("ctx", {}).get("error")
        if isinstance(cause, KeyFault):
            path.append(cause.key)
        if fault["type"] == "missing":
            message = "this key is required; add it"
        else:
            message = str(cause) if cause else f"{shown(fault['input'])}: {fault['msg']}"
        where = ".".join([place] * bool(place) + _as_written(path, keys))
        lines.append(f"{where}: {message}" if where else message)
    return "\n".join(lines)


def _as_written(path: list[Any], keys: Any) -> list[str]:
    """The path without the levels that expanding a short form put in."""
    written = []
    for part in path:
        listed = isinstance(keys, list | tuple | np.ndarray)
        if isinstance(part, int) != listed and keys is not None:
            continue
        written.append(str(part))
        keys = keys[part] if listed else keys.get(part) if isinstance(keys, Mapping) else None
    return written
