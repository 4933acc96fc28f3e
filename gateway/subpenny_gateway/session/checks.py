"""Header checks that a Logon shares with the messages after it."""

from typing import Final

from subpenny_gateway.codec.message import Fault, RejectReason
from subpenny_gateway.codec.values import second_ns, timestamp_ns
from subpenny_gateway.messages.service import SECOND

_TARGET_SUB_ID: Final = "TEST"


def sending_time_fault(sending_time: str, now_ns: int, tolerance_s: float) -> Fault | None:
    if abs(second_ns(sending_time[:17]) - now_ns) <= tolerance_s * SECOND:
        return None
    text = f"SendingTime (52) {sending_time} is more than {tolerance_s:g} s from the exchange's UTC time"
    return Fault(RejectReason.SENDING_TIME, 52, text)


def sub_id_fault(fields: dict[int, str]) -> Fault | None:
    if 50 not in fields:
        return Fault(RejectReason.REQUIRED_TAG_MISSING, 50, "SenderSubID (50) is required on this session")
    if 57 not in fields:
        return Fault(RejectReason.REQUIRED_TAG_MISSING, 57, "TargetSubID (57) is required on this session")
    if fields[57] != _TARGET_SUB_ID:
        return Fault(RejectReason.WRONG_VALUE, 57, f"TargetSubID (57) must be {_TARGET_SUB_ID}")
    return None


def poss_dup_fault(msg_type: str, fields: dict[int, str]) -> Fault | None:
    if 122 not in fields:
        if msg_type == "4":  # a gap fill was never sent before
            return None
        return Fault(RejectReason.REQUIRED_TAG_MISSING, 122, "OrigSendingTime (122) is required with PossDupFlag=Y")
    # Compared at the coarser precision of the two, as clients mix them.
    digits = min(len(fields[122]), len(fields[52]))
    if timestamp_ns(fields[122][:digits]) > timestamp_ns(fields[52][:digits]):
        return Fault(RejectReason.SENDING_TIME, 122, "OrigSendingTime (122) is later than SendingTime (52)")
    return None


def too_low(expected: int, received: int) -> str:
    return f"MsgSeqNum too low, expecting {expected} but received {received}"
