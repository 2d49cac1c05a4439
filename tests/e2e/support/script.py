from .devnet import Row


def at(block: int, call: str, netuid: int | None = None, **args: object) -> Row:
    """One call of a devnet's `script`."""
    return {"block": block, "call": call, **({} if netuid is None else {"netuid": netuid}), **args}
