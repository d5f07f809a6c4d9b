from google.protobuf import duration_pb2 as _duration_pb2
from google.protobuf import timestamp_pb2 as _timestamp_pb2
from grantd.v1 import record_pb2 as _record_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor
WATCH_ENCODING_PACKED: WatchEncoding
WATCH_ENCODING_RECORDS: WatchEncoding
WATCH_ENCODING_UNSPECIFIED: WatchEncoding

class AcknowledgeRequest(_message.Message):
    __slots__ = ["copies", "watcher_id"]
    COPIES_FIELD_NUMBER: _ClassVar[int]
    WATCHER_ID_FIELD_NUMBER: _ClassVar[int]
    copies: _containers.RepeatedCompositeFieldContainer[AcknowledgedCopy]
    watcher_id: int
    def __init__(self, watcher_id: _Optional[int] = ..., copies: _Optional[_Iterable[_Union[AcknowledgedCopy, _Mapping]]] = ...) -> None: ...

class AcknowledgeResponse(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class AcknowledgedCopy(_message.Message):
    __slots__ = ["position", "refusing"]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    REFUSING_FIELD_NUMBER: _ClassVar[int]
    position: WatchPosition
    refusing: bool
    def __init__(self, position: _Optional[_Union[WatchPosition, _Mapping]] = ..., refusing: bool = ...) -> None: ...

class Follower(_message.Message):
    __slots__ = ["acknowledged", "caller", "lag", "name", "position", "refusing", "version"]
    ACKNOWLEDGED_FIELD_NUMBER: _ClassVar[int]
    CALLER_FIELD_NUMBER: _ClassVar[int]
    LAG_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    REFUSING_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    acknowledged: bool
    caller: str
    lag: int
    name: str
    position: WatchPosition
    refusing: bool
    version: str
    def __init__(self, name: _Optional[str] = ..., version: _Optional[str] = ..., caller: _Optional[str] = ..., position: _Optional[_Union[WatchPosition, _Mapping]] = ..., lag: _Optional[int] = ..., acknowledged: bool = ..., refusing: bool = ...) -> None: ...

class ListFollowersRequest(_message.Message):
    __slots__ = ["org", "page_token"]
    ORG_FIELD_NUMBER: _ClassVar[int]
    PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    org: str
    page_token: str
    def __init__(self, org: _Optional[str] = ..., page_token: _Optional[str] = ...) -> None: ...

class ListFollowersResponse(_message.Message):
    __slots__ = ["followers", "next_page_token"]
    FOLLOWERS_FIELD_NUMBER: _ClassVar[int]
    NEXT_PAGE_TOKEN_FIELD_NUMBER: _ClassVar[int]
    followers: _containers.RepeatedCompositeFieldContainer[Follower]
    next_page_token: str
    def __init__(self, followers: _Optional[_Iterable[_Union[Follower, _Mapping]]] = ..., next_page_token: _Optional[str] = ...) -> None: ...

class ResetFollowersRequest(_message.Message):
    __slots__ = []
    def __init__(self) -> None: ...

class ResetFollowersResponse(_message.Message):
    __slots__ = ["duration"]
    DURATION_FIELD_NUMBER: _ClassVar[int]
    duration: _duration_pb2.Duration
    def __init__(self, duration: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ...) -> None: ...

class WatchChange(_message.Message):
    __slots__ = ["edits", "latest_revision", "packed", "position", "provenance"]
    EDITS_FIELD_NUMBER: _ClassVar[int]
    LATEST_REVISION_FIELD_NUMBER: _ClassVar[int]
    PACKED_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    PROVENANCE_FIELD_NUMBER: _ClassVar[int]
    edits: _containers.RepeatedCompositeFieldContainer[WatchEdit]
    latest_revision: int
    packed: bytes
    position: WatchPosition
    provenance: WatchProvenance
    def __init__(self, position: _Optional[_Union[WatchPosition, _Mapping]] = ..., latest_revision: _Optional[int] = ..., edits: _Optional[_Iterable[_Union[WatchEdit, _Mapping]]] = ..., packed: _Optional[bytes] = ..., provenance: _Optional[_Union[WatchProvenance, _Mapping]] = ...) -> None: ...

class WatchCopy(_message.Message):
    __slots__ = ["afresh", "age", "position"]
    AFRESH_FIELD_NUMBER: _ClassVar[int]
    AGE_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    afresh: bool
    age: _duration_pb2.Duration
    position: WatchPosition
    def __init__(self, position: _Optional[_Union[WatchPosition, _Mapping]] = ..., age: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., afresh: bool = ...) -> None: ...

class WatchEdit(_message.Message):
    __slots__ = ["delete", "put"]
    DELETE_FIELD_NUMBER: _ClassVar[int]
    PUT_FIELD_NUMBER: _ClassVar[int]
    delete: _record_pb2.Record
    put: _record_pb2.Record
    def __init__(self, put: _Optional[_Union[_record_pb2.Record, _Mapping]] = ..., delete: _Optional[_Union[_record_pb2.Record, _Mapping]] = ...) -> None: ...

class WatchHeartbeat(_message.Message):
    __slots__ = ["age", "cut_off", "damaged", "elapsed", "position", "takes_writes", "withheld"]
    AGE_FIELD_NUMBER: _ClassVar[int]
    CUT_OFF_FIELD_NUMBER: _ClassVar[int]
    DAMAGED_FIELD_NUMBER: _ClassVar[int]
    ELAPSED_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    TAKES_WRITES_FIELD_NUMBER: _ClassVar[int]
    WITHHELD_FIELD_NUMBER: _ClassVar[int]
    age: _duration_pb2.Duration
    cut_off: bool
    damaged: bool
    elapsed: _duration_pb2.Duration
    position: WatchPosition
    takes_writes: bool
    withheld: bool
    def __init__(self, position: _Optional[_Union[WatchPosition, _Mapping]] = ..., withheld: bool = ..., age: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., elapsed: _Optional[_Union[_duration_pb2.Duration, _Mapping]] = ..., cut_off: bool = ..., takes_writes: bool = ..., damaged: bool = ...) -> None: ...

class WatchOrgs(_message.Message):
    __slots__ = ["names", "never_written", "reset", "store_id"]
    NAMES_FIELD_NUMBER: _ClassVar[int]
    NEVER_WRITTEN_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    STORE_ID_FIELD_NUMBER: _ClassVar[int]
    names: _containers.RepeatedScalarFieldContainer[str]
    never_written: bool
    reset: bool
    store_id: int
    def __init__(self, names: _Optional[_Iterable[str]] = ..., store_id: _Optional[int] = ..., never_written: bool = ..., reset: bool = ...) -> None: ...

class WatchPosition(_message.Message):
    __slots__ = ["digest", "epoch", "org", "revision"]
    DIGEST_FIELD_NUMBER: _ClassVar[int]
    EPOCH_FIELD_NUMBER: _ClassVar[int]
    ORG_FIELD_NUMBER: _ClassVar[int]
    REVISION_FIELD_NUMBER: _ClassVar[int]
    digest: int
    epoch: int
    org: str
    revision: int
    def __init__(self, org: _Optional[str] = ..., epoch: _Optional[int] = ..., revision: _Optional[int] = ..., digest: _Optional[int] = ...) -> None: ...

class WatchProvenance(_message.Message):
    __slots__ = ["author", "time", "whole_input"]
    AUTHOR_FIELD_NUMBER: _ClassVar[int]
    TIME_FIELD_NUMBER: _ClassVar[int]
    WHOLE_INPUT_FIELD_NUMBER: _ClassVar[int]
    author: str
    time: _timestamp_pb2.Timestamp
    whole_input: bool
    def __init__(self, time: _Optional[_Union[_timestamp_pb2.Timestamp, _Mapping]] = ..., author: _Optional[str] = ..., whole_input: bool = ...) -> None: ...

class WatchRequest(_message.Message):
    __slots__ = ["all_changes", "copies", "encoding", "orgs", "watcher"]
    ALL_CHANGES_FIELD_NUMBER: _ClassVar[int]
    COPIES_FIELD_NUMBER: _ClassVar[int]
    ENCODING_FIELD_NUMBER: _ClassVar[int]
    ORGS_FIELD_NUMBER: _ClassVar[int]
    WATCHER_FIELD_NUMBER: _ClassVar[int]
    all_changes: bool
    copies: _containers.RepeatedCompositeFieldContainer[WatchCopy]
    encoding: WatchEncoding
    orgs: _containers.RepeatedScalarFieldContainer[str]
    watcher: Watcher
    def __init__(self, orgs: _Optional[_Iterable[str]] = ..., copies: _Optional[_Iterable[_Union[WatchCopy, _Mapping]]] = ..., encoding: _Optional[_Union[WatchEncoding, str]] = ..., all_changes: bool = ..., watcher: _Optional[_Union[Watcher, _Mapping]] = ...) -> None: ...

class WatchResponse(_message.Message):
    __slots__ = ["change", "heartbeat", "orgs", "snapshot"]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    HEARTBEAT_FIELD_NUMBER: _ClassVar[int]
    ORGS_FIELD_NUMBER: _ClassVar[int]
    SNAPSHOT_FIELD_NUMBER: _ClassVar[int]
    change: WatchChange
    heartbeat: WatchHeartbeat
    orgs: WatchOrgs
    snapshot: WatchSnapshot
    def __init__(self, orgs: _Optional[_Union[WatchOrgs, _Mapping]] = ..., snapshot: _Optional[_Union[WatchSnapshot, _Mapping]] = ..., change: _Optional[_Union[WatchChange, _Mapping]] = ..., heartbeat: _Optional[_Union[WatchHeartbeat, _Mapping]] = ...) -> None: ...

class WatchSnapshot(_message.Message):
    __slots__ = ["first", "forked", "last", "packed", "position", "provenance", "records"]
    FIRST_FIELD_NUMBER: _ClassVar[int]
    FORKED_FIELD_NUMBER: _ClassVar[int]
    LAST_FIELD_NUMBER: _ClassVar[int]
    PACKED_FIELD_NUMBER: _ClassVar[int]
    POSITION_FIELD_NUMBER: _ClassVar[int]
    PROVENANCE_FIELD_NUMBER: _ClassVar[int]
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    first: bool
    forked: bool
    last: bool
    packed: bytes
    position: WatchPosition
    provenance: WatchProvenance
    records: _containers.RepeatedCompositeFieldContainer[_record_pb2.Record]
    def __init__(self, position: _Optional[_Union[WatchPosition, _Mapping]] = ..., first: bool = ..., last: bool = ..., records: _Optional[_Iterable[_Union[_record_pb2.Record, _Mapping]]] = ..., packed: _Optional[bytes] = ..., forked: bool = ..., provenance: _Optional[_Union[WatchProvenance, _Mapping]] = ...) -> None: ...

class Watcher(_message.Message):
    __slots__ = ["id", "name", "version"]
    ID_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    VERSION_FIELD_NUMBER: _ClassVar[int]
    id: int
    name: str
    version: str
    def __init__(self, id: _Optional[int] = ..., name: _Optional[str] = ..., version: _Optional[str] = ...) -> None: ...

class WatchEncoding(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = []
