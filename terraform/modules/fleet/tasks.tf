# What runs on Fargate, from the CPU image: the scaler always, the API if it is wanted, and an operator's command on request.
locals {
  tasks = merge({
    scaler   = { command = ["autoscale"], healthCheck = { command = ["CMD", "/opt/stemfleet/is-up", "live"], startPeriod = 120 } }
    operator = { command = ["--help"] }
  }, { for name in keys(local.apis) : name => { command = ["api"], portMappings = [{ containerPort = local.api_port }] } })

  # A command gives Kafka ten seconds, within which a cold JVM has to set up TLS and IAM.
  task_sizes = {
    scaler   = { cpu = 256, memory = 1024 }
    operator = { cpu = 1024, memory = 2048 }
    api      = { cpu = 1024, memory = 2048 }
  }

  task_settings = {
    scaler = merge(local.scaler_slot_settings, local.settings, local.notification_settings, {
      STEMFLEET_AUTOSCALE_GROUP       = module.workers.autoscaling_group_name
      STEMFLEET_AUTOSCALE_MAX_WORKERS = tostring(var.workers.max)
    })
    operator = local.settings
    api      = merge(local.settings, { STEMFLEET_API_CORS_ORIGINS = join(",", local.api_origins) })
  }
}

resource "aws_ecs_cluster" "tasks" {
  #checkov:skip=CKV_AWS_65:Container Insights would cost as much as the one lasting task, whose silence has an alarm.
  name = var.name
  tags = var.tags
}

resource "aws_ecs_task_definition" "tasks" {
  for_each = local.tasks

  family                   = "${var.name}-${each.key}"
  requires_compatibilities = ["FARGATE"]
  network_mode             = "awsvpc"
  cpu                      = local.task_sizes[each.key].cpu
  memory                   = local.task_sizes[each.key].memory
  execution_role_arn       = aws_iam_role.fleet["launcher"].arn
  task_role_arn            = aws_iam_role.fleet[each.key].arn
  tags                     = var.tags

  volume {
    name = "tmp"
  }

  container_definitions = jsonencode([merge(each.value, {
    name                   = "stemfleet"
    image                  = "${aws_ecr_repository.images.repository_url}:${var.image_tag}-cpu"
    essential              = true
    readonlyRootFilesystem = true
    mountPoints            = [{ sourceVolume = "tmp", containerPath = "/tmp" }]
    environment            = [for name, value in local.task_settings[each.key] : { name = name, value = value }]
    secrets                = [for name, arn in var.secrets : { name = name, valueFrom = arn }]
    logConfiguration = {
      logDriver = "awslogs"
      options = {
        awslogs-region        = local.region
        awslogs-group         = aws_cloudwatch_log_group.fleet[each.key].name
        awslogs-stream-prefix = "task"
        # ECS's default drops lines when its buffer is full. They are a command's output, and the alarms count them.
        mode = "blocking"
      }
    }
  })])
}

resource "aws_ecs_service" "scaler" {
  name            = "scaler"
  cluster         = aws_ecs_cluster.tasks.arn
  task_definition = aws_ecs_task_definition.tasks["scaler"].arn
  launch_type     = "FARGATE"
  desired_count   = 1
  propagate_tags  = "SERVICE"
  tags            = var.tags

  # Two scalers would pull against each other, so the old one stops first.
  deployment_minimum_healthy_percent = 0
  deployment_maximum_percent         = 100
  availability_zone_rebalancing      = "DISABLED"

  network_configuration {
    subnets         = local.subnet_ids
    security_groups = [aws_security_group.fleet.id]
  }

  depends_on = [aws_iam_role_policy.fleet, aws_iam_role_policy.kafka, aws_autoscaling_lifecycle_hook.drain]
}
