from localstack.runtime import hooks
from localstack.utils.aws import aws_stack


@hooks.on_infra_start()  # type: ignore[untyped-decorator]
def skip_s3_dns_lookup() -> None:
    """No setting stops LocalStack from resolving its S3 host name, so the answer is filled in ahead."""
    aws_stack.CACHE_S3_HOSTNAME_DNS_STATUS = False  # type: ignore[assignment]
