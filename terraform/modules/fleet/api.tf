# The HTTP API: tasks on Fargate, behind a load balancer that listens only with TLS.
variable "api" {
  description = "Runs the HTTP API. The certificate is one in ACM, and allowed_cidrs may connect. With public_subnet_ids, in two zones or more, it faces the internet. origins are the web pages that may call it and use its links; name the API's own address too, for the console."
  type = object({
    certificate_arn   = string
    allowed_cidrs     = list(string)
    public_subnet_ids = optional(list(string), [])
    origins           = optional(list(string), [])
    replicas          = optional(number, 2)
  })
  default = null

  validation {
    condition     = var.api == null ? true : can(regex("^arn:aws[a-z-]*:acm:", var.api.certificate_arn))
    error_message = "The API listens only with TLS, so certificate_arn must be the ARN of a certificate in ACM."
  }

  validation {
    condition     = var.api == null ? true : length(var.api.allowed_cidrs) > 0 && alltrue([for range in var.api.allowed_cidrs : can(cidrnetmask(range))])
    error_message = "allowed_cidrs needs at least one IPv4 range, such as 10.0.0.0/8."
  }

  validation {
    condition     = var.api == null ? true : var.api.replicas >= 1 && length(var.api.public_subnet_ids) != 1
    error_message = "The API needs at least one replica, and a load balancer needs subnets in at least two zones."
  }
}

locals {
  apis        = var.api == null ? {} : { api = var.api }
  api_origins = flatten(values(local.apis)[*].origins)
  api_port    = 8080
}

resource "aws_security_group" "api" {
  #checkov:skip=CKV2_AWS_5:The load balancer and the service below use them, which checkov cannot follow through for_each.
  for_each = toset(var.api == null ? [] : ["balancer", "tasks"])

  name_prefix = "${var.name}-api-${each.key}-"
  description = "The ${each.key} of the HTTP API"
  vpc_id      = local.vpc_id
  tags        = var.tags
}

resource "aws_vpc_security_group_ingress_rule" "api_from_callers" {
  for_each = toset(flatten(values(local.apis)[*].allowed_cidrs))

  security_group_id = aws_security_group.api["balancer"].id
  description       = "Callers"
  ip_protocol       = "tcp"
  from_port         = 443
  to_port           = 443
  cidr_ipv4         = each.key
  tags              = var.tags
}

resource "aws_vpc_security_group_egress_rule" "api_to_tasks" {
  for_each = local.apis

  security_group_id            = aws_security_group.api["balancer"].id
  description                  = "The tasks"
  ip_protocol                  = "tcp"
  from_port                    = local.api_port
  to_port                      = local.api_port
  referenced_security_group_id = aws_security_group.api["tasks"].id
  tags                         = var.tags
}

resource "aws_vpc_security_group_ingress_rule" "api_from_balancer" {
  for_each = local.apis

  security_group_id            = aws_security_group.api["tasks"].id
  description                  = "The load balancer"
  ip_protocol                  = "tcp"
  from_port                    = local.api_port
  to_port                      = local.api_port
  referenced_security_group_id = aws_security_group.api["balancer"].id
  tags                         = var.tags
}

resource "aws_lb" "api" {
  #checkov:skip=CKV_AWS_91:Access logs would need a bucket without KMS. The operator can add them.
  #checkov:skip=CKV_AWS_150:It holds no data, and must go when the API is turned off.
  #checkov:skip=CKV2_AWS_28:The API limits each key itself. The operator can attach a firewall.
  for_each = local.apis

  name_prefix                = "stems-"
  internal                   = length(each.value.public_subnet_ids) == 0
  subnets                    = coalescelist(each.value.public_subnet_ids, local.subnet_ids)
  security_groups            = [aws_security_group.api["balancer"].id]
  drop_invalid_header_fields = true
  # A request may wait for its job for 60 seconds.
  idle_timeout = 90
  tags         = var.tags
}

resource "aws_lb_target_group" "api" {
  #checkov:skip=CKV_AWS_378:TLS ends at the load balancer, and only that can reach the tasks.
  for_each = local.apis

  name_prefix          = "stems-"
  vpc_id               = local.vpc_id
  target_type          = "ip"
  protocol             = "HTTP"
  port                 = local.api_port
  deregistration_delay = 70
  tags                 = var.tags

  health_check {
    path = "/q/health/live"
  }
}

resource "aws_lb_listener" "api" {
  for_each = local.apis

  load_balancer_arn = aws_lb.api[each.key].arn
  protocol          = "HTTPS"
  port              = 443
  ssl_policy        = "ELBSecurityPolicy-TLS13-1-2-2021-06"
  certificate_arn   = each.value.certificate_arn
  tags              = var.tags

  default_action {
    type             = "forward"
    target_group_arn = aws_lb_target_group.api[each.key].arn
  }
}

# Health and metrics need no key, so they stay inside.
resource "aws_lb_listener_rule" "api_internals" {
  for_each = local.apis

  listener_arn = aws_lb_listener.api[each.key].arn
  tags         = var.tags

  condition {
    path_pattern {
      values = ["/q/*"]
    }
  }

  action {
    type = "fixed-response"

    fixed_response {
      content_type = "text/plain"
      status_code  = "404"
    }
  }
}

resource "aws_ecs_service" "api" {
  for_each = local.apis

  name                              = "api"
  cluster                           = aws_ecs_cluster.tasks.arn
  task_definition                   = aws_ecs_task_definition.tasks["api"].arn
  launch_type                       = "FARGATE"
  desired_count                     = each.value.replicas
  health_check_grace_period_seconds = 120
  propagate_tags                    = "SERVICE"
  tags                              = var.tags

  network_configuration {
    subnets         = local.subnet_ids
    security_groups = [aws_security_group.fleet.id, aws_security_group.api["tasks"].id]
  }

  load_balancer {
    target_group_arn = aws_lb_target_group.api[each.key].arn
    container_name   = "stemfleet"
    container_port   = local.api_port
  }

  depends_on = [aws_iam_role_policy.fleet, aws_iam_role_policy.kafka, aws_lb_listener.api]
}

output "api_address" {
  description = "The load balancer's name, at which to point the certificate's own name, if api is set."
  value       = one(values(aws_lb.api)[*].dns_name)
}
