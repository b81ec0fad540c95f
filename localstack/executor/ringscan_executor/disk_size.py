"""LocalStack's CloudFormation does not pass a function's EphemeralStorage on, so each would have 512 MB."""

from typing import Any

from localstack.runtime import hooks
from localstack.services.cloudformation import provider_utils


@hooks.on_infra_start()  # type: ignore[untyped-decorator]
def pass_disk_size_on() -> None:
    select = provider_utils.select_attributes

    def select_with_disk(model: dict[str, Any], params: list[str]) -> dict[str, Any]:
        selected = select(model, params)
        if "MemorySize" in params and "EphemeralStorage" in model:
            selected["EphemeralStorage"] = {"Size": int(model["EphemeralStorage"]["Size"])}
        return selected

    provider_utils.select_attributes = select_with_disk
