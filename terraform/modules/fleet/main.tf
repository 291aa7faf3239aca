data "aws_caller_identity" "current" {}
data "aws_partition" "current" {}
data "aws_region" "current" {}

locals {
  account   = data.aws_caller_identity.current.account_id
  partition = data.aws_partition.current.partition
  region    = data.aws_region.current.region

  # The environment of the workers and of the scaler.
  settings = merge(local.kafka_settings, local.capacity_settings, var.settings, {
    AWS_REGION                = local.region
    STEMFLEET_BUCKET          = module.bucket.s3_bucket_id
    STEMFLEET_STATE_PREFIX    = local.state_prefix
    STEMFLEET_ALLOWED_INPUTS  = join(",", [for place in var.inputs : "${trimsuffix(place.url, "/")}/"])
    STEMFLEET_ALLOWED_OUTPUTS = join(",", [for place in var.outputs : "${trimsuffix(place.url, "/")}/"])
    STEMFLEET_TOPIC_PREFIX    = var.topic_prefix
    STEMFLEET_MODEL           = var.model
    STEMFLEET_MODELS_REPO     = "s3://${local.bucket}/${local.models_prefix}"
    STEMFLEET_MODELS_DOWNLOAD = "false"
    STEMFLEET_GRACE           = "${var.workers.grace_seconds}s"
  })

  reserved_settings = [
    "KAFKA_BOOTSTRAP_SERVERS", "QUARKUS_HTTP_PORT", "STEMFLEET_BUCKET", "STEMFLEET_STATE_PREFIX",
    "STEMFLEET_ALLOWED_INPUTS", "STEMFLEET_ALLOWED_OUTPUTS", "STEMFLEET_TOPIC_PREFIX", "STEMFLEET_MODEL",
    "STEMFLEET_MODELS_REPO", "STEMFLEET_MODELS_DOWNLOAD", "STEMFLEET_GRACE",
    "STEMFLEET_AUTOSCALE_GROUP", "STEMFLEET_AUTOSCALE_MAX_WORKERS",
  ]
}
