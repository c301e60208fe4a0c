"""Classes and values that the tests of copying and of comparing share."""

import dataclasses

import pydantic


class Thing:
    def __init__(self, **attributes):
        vars(self).update(attributes)


class Handle:
    def __deepcopy__(self, memo):
        return self


@dataclasses.dataclass(frozen=True)
class Frozen:
    item: object


class Model(pydantic.BaseModel):
    items: list = []


def counter():
    count = 0

    def step():
        nonlocal count
        count += 1

    return step, lambda: count
