# The HTTP API is off by default, and listens only with TLS.
mock_provider "aws" {
  source = "./tests/aws"

  mock_resource "aws_lb" {
    defaults = { arn = "arn:aws:elasticloadbalancing:eu-west-1:123456789012:loadbalancer/app/stems/1" }
  }

  mock_resource "aws_lb_target_group" {
    defaults = { arn = "arn:aws:elasticloadbalancing:eu-west-1:123456789012:targetgroup/stems/1" }
  }

  mock_resource "aws_lb_listener" {
    defaults = { arn = "arn:aws:elasticloadbalancing:eu-west-1:123456789012:listener/app/stems/1/2" }
  }
}

variables {
  model     = "starter"
  image_tag = "1"
}

run "nothing_of_it_exists_by_default" {
  command = plan

  assert {
    condition     = length(aws_lb.api) + length(aws_ecs_service.api) == 0 && !contains(keys(aws_iam_role.fleet), "api")
    error_message = "The API must be asked for."
  }
}

run "it_needs_a_certificate" {
  command = plan
  variables {
    api = { certificate_arn = "", allowed_cidrs = ["10.0.0.0/8"] }
  }
  expect_failures = [var.api]
}

run "its_one_listener_has_tls" {
  variables {
    api = { certificate_arn = "arn:aws:acm:eu-west-1:123456789012:certificate/1", allowed_cidrs = ["10.0.0.0/8"], origins = ["https://app.example"] }
  }

  assert {
    condition     = [for listener in aws_lb_listener.api : "${listener.protocol} ${listener.port}"] == ["HTTPS 443"] && aws_lb.api["api"].internal
    error_message = "It must listen on HTTPS alone, and inside the network unless it has public subnets."
  }

  assert {
    condition     = strcontains(aws_iam_role_policy.kafka["api"].policy, ".webhooks") && local.task_settings.api.STEMFLEET_API_CORS_ORIGINS == "https://app.example"
    error_message = "The tasks lack the webhooks' group or the origins."
  }
}
