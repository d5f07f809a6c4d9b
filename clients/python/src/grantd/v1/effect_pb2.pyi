from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

CHANGE_DIRECTION_GAIN: ChangeDirection
CHANGE_DIRECTION_LOSS: ChangeDirection
CHANGE_DIRECTION_UNSPECIFIED: ChangeDirection
DESCRIPTOR: _descriptor.FileDescriptor
RISK_CRITICAL: Risk
RISK_HIGH: Risk
RISK_NORMAL: Risk
RISK_UNSPECIFIED: Risk

class AccessChange(_message.Message):
    __slots__ = ["conditional", "count", "description", "direction", "examples", "risk"]
    CONDITIONAL_FIELD_NUMBER: _ClassVar[int]
    COUNT_FIELD_NUMBER: _ClassVar[int]
    DESCRIPTION_FIELD_NUMBER: _ClassVar[int]
    DIRECTION_FIELD_NUMBER: _ClassVar[int]
    EXAMPLES_FIELD_NUMBER: _ClassVar[int]
    RISK_FIELD_NUMBER: _ClassVar[int]
    conditional: bool
    count: int
    description: str
    direction: ChangeDirection
    examples: _containers.RepeatedScalarFieldContainer[str]
    risk: Risk
    def __init__(self, direction: _Optional[_Union[ChangeDirection, str]] = ..., risk: _Optional[_Union[Risk, str]] = ..., count: _Optional[int] = ..., examples: _Optional[_Iterable[str]] = ..., description: _Optional[str] = ..., conditional: bool = ...) -> None: ...

class AccessEffect(_message.Message):
    __slots__ = ["affected", "changes", "incomplete", "of_sets", "omitted"]
    AFFECTED_FIELD_NUMBER: _ClassVar[int]
    CHANGES_FIELD_NUMBER: _ClassVar[int]
    INCOMPLETE_FIELD_NUMBER: _ClassVar[int]
    OF_SETS_FIELD_NUMBER: _ClassVar[int]
    OMITTED_FIELD_NUMBER: _ClassVar[int]
    affected: int
    changes: _containers.RepeatedCompositeFieldContainer[AccessChange]
    incomplete: bool
    of_sets: bool
    omitted: int
    def __init__(self, affected: _Optional[int] = ..., of_sets: bool = ..., changes: _Optional[_Iterable[_Union[AccessChange, _Mapping]]] = ..., omitted: _Optional[int] = ..., incomplete: bool = ...) -> None: ...

class ChangeDirection(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []

class Risk(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
