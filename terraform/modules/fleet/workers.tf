locals {
  group_name = "${var.name}-workers"
  group_arn  = "arn:${local.partition}:autoscaling:${local.region}:${local.account}:autoScalingGroup:*:autoScalingGroupName/${local.group_name}"
  hook_name  = "drain"

  # The machine image for GPUs takes 75 GiB, the plain one 8 GiB, and our image has to unpack beside it.
  # Scratch space is on the same volume, so a host needs no instance store.
  system_gib = local.has_gpus ? 100 : 20

  # Both are Amazon Linux 2023 with the AWS CLI. The first adds the NVIDIA driver, Docker and NVIDIA's container toolkit.
  machine_images = {
    cuda = "/aws/service/deeplearning/ami/x86_64/base-oss-nvidia-driver-gpu-amazon-linux-2023/latest/ami-id"
    cpu  = "/aws/service/ami-amazon-linux-latest/al2023-ami-kernel-default-x86_64"
  }
  setup_scripts = local.has_gpus ? [] : ["install-docker"]

  host_settings = {
    AWS_REGION   = local.region
    IMAGE        = "${aws_ecr_repository.images.repository_url}:${var.image_tag}-${local.flavour}"
    FLAVOUR      = local.flavour
    LOG_GROUP    = aws_cloudwatch_log_group.fleet["workers"].name
    SCRATCH      = "/var/lib/stemfleet"
    SETTINGS     = "/etc/stemfleet"
    STOP_SECONDS = var.workers.grace_seconds + 15
    METADATA_URL = "http://169.254.169.254"
    LIVE_URL     = "http://127.0.0.1:8080/q/health/live"
    GROUP        = local.group_name
    HOOK         = local.hook_name
    POLL_SECONDS = 5
    # A quarter of an hour, which a first pull of the image has to fit in.
    PATIENCE_POLLS = 180
  }

  # Settings are written as data and never pass through a shell.
  host_files = merge(
    {
      for name, values in { "host.env" = local.host_settings, "worker.env" = local.settings, "secrets" = var.secrets } :
      "/etc/stemfleet/${name}" => { mode = "0600", content = join("", [for key, value in values : "${key}=${value}\n"]) }
    },
    {
      for name in concat(["run-worker", "watch-host"], local.setup_scripts) :
      "/usr/local/sbin/${name}" => { mode = "0755", content = file("${path.module}/host/${name}") }
    },
    {
      for name in ["stemfleet-worker.service", "stemfleet-watch.service"] :
      "/etc/systemd/system/${name}" => { mode = "0644", content = file("${path.module}/host/${name}") }
    },
  )

  cloud_config = yamlencode({
    write_files = [for path, file in local.host_files : { path = path, permissions = file.mode, content = file.content }]
    # cloud-init goes on after a command has failed, so the watcher replaces a host whose setup failed.
    runcmd = concat([for name in local.setup_scripts : ["/usr/local/sbin/${name}"]], [
      ["systemctl", "daemon-reload"],
      ["systemctl", "enable", "--now", "--no-block", "stemfleet-worker.service", "stemfleet-watch.service"],
    ])
  })
  user_data = "#cloud-config\n${local.cloud_config}"
}

data "aws_ssm_parameter" "machine_image" {
  count = var.workers.ami_id == null ? 1 : 0

  name = local.machine_images[local.flavour]
}

module "workers" {
  #checkov:skip=CKV_TF_1:The registry takes an exact version, and no hash.
  source  = "terraform-aws-modules/autoscaling/aws"
  version = "9.2.1"

  name            = local.group_name
  use_name_prefix = false

  min_size                        = var.workers.min
  max_size                        = var.workers.max
  ignore_desired_capacity_changes = true
  # No worker can start before the images are pushed, which comes after the first apply.
  wait_for_capacity_timeout = "0"

  vpc_zone_identifier = local.subnet_ids
  health_check_type   = "EC2"
  enabled_metrics     = ["GroupDesiredCapacity", "GroupInServiceInstances"]
  # Evening out the zones would stop busy workers for no gain.
  suspended_processes = ["AZRebalance"]

  use_mixed_instances_policy = true
  mixed_instances_policy = {
    instances_distribution = {
      on_demand_base_capacity                  = var.workers.on_demand_base
      on_demand_percentage_above_base_capacity = 0
      spot_allocation_strategy                 = "price-capacity-optimized"
    }
    launch_template = {
      override = [for type in local.instance_types : { instance_type = type }]
    }
  }

  instance_refresh = {
    strategy    = "Rolling"
    preferences = { min_healthy_percentage = 80, instance_warmup = 600, skip_matching = true }
  }

  image_id                 = var.workers.ami_id == null ? data.aws_ssm_parameter.machine_image[0].insecure_value : var.workers.ami_id
  user_data                = base64gzip(local.user_data)
  update_default_version   = true
  security_groups          = [aws_security_group.fleet.id]
  iam_instance_profile_arn = aws_iam_instance_profile.worker.arn
  metadata_options         = { http_tokens = "required", http_put_response_hop_limit = 1 }
  enable_monitoring        = false

  block_device_mappings = [{
    device_name = "/dev/xvda"
    ebs = {
      volume_type           = "gp3"
      volume_size           = local.system_gib + var.workers.scratch_gib
      throughput            = 250
      encrypted             = true
      delete_on_termination = true
    }
  }]

  tags = var.tags
}

# Apart from the group, because changing one of its initial hooks would replace it.
resource "aws_autoscaling_lifecycle_hook" "drain" {
  name                   = local.hook_name
  autoscaling_group_name = module.workers.autoscaling_group_name
  lifecycle_transition   = "autoscaling:EC2_INSTANCE_TERMINATING"
  heartbeat_timeout      = var.workers.grace_seconds + 120
  default_result         = "CONTINUE"
}

resource "aws_iam_instance_profile" "worker" {
  name_prefix = "${var.name}-worker-"
  role        = aws_iam_role.fleet["worker"].name
  tags        = var.tags
}
