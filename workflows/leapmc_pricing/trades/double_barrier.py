"""Options that knock out, or in, when the price leaves a corridor."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, model_validator

from leapmc.errors import InputError
from leapmc.inputs.numbers import Positive
from leapmc_pricing.trades.barrier import Knocked, knock
from leapmc_pricing.trades.setting import Setting
from leapmc_pricing.trades.trade import Contract


def _type(value: Any) -> Any:
    words = re.fullmatch(r"(?:double[-_ ]?)?(?:knock[-_ ]?)?(in|out)", str(value).strip().lower())
    return f"knock-{words[1]}" if words else value


class DoubleBarrier(Knocked):
    kind: str = "double_barrier"
    lower: Positive
    upper: Positive
    type: Annotated[Literal["knock-out", "knock-in"], BeforeValidator(_type)] = "knock-out"

    def contract(self, setting: Setting) -> Contract:
        return knock(self, setting, self.lower, self.upper, self.type == "knock-in")

    @model_validator(mode="after")
    def _is_a_corridor(self) -> Self:
        if self.lower >= self.upper:
            raise InputError(f"must be above lower ({self.lower:g}), not {self.upper:g}", "upper")
        return self
