locals {
  given_network = var.existing_network != null
  vpc_id        = local.given_network ? var.existing_network.vpc_id : module.vpc[0].vpc_id
  subnet_ids    = local.given_network ? var.existing_network.subnet_ids : module.vpc[0].private_subnets
  vpc_cidr      = local.given_network ? data.aws_vpc.existing[0].cidr_block : var.vpc_cidr
}

data "aws_vpc" "existing" {
  count = local.given_network ? 1 : 0

  id = var.existing_network.vpc_id
}

data "aws_availability_zones" "ordinary" {
  count = local.given_network ? 0 : 1

  # MSK accepts no subnet in this zone.
  exclude_zone_ids = ["use1-az3"]

  filter {
    name   = "zone-type"
    values = ["availability-zone"]
  }
}

data "aws_ec2_instance_type_offerings" "zones" {
  count = local.given_network ? 0 : 1

  location_type = "availability-zone"

  filter {
    name   = "instance-type"
    values = local.wanted_types
  }
}

locals {
  worker_zones = local.given_network ? [] : sort(setintersection(
    data.aws_availability_zones.ordinary[0].names, data.aws_ec2_instance_type_offerings.zones[0].locations
  ))
}

# The zones are chosen once. A later change in what AWS offers must not replace the subnets, and the brokers with them.
resource "terraform_data" "zones" {
  count = local.given_network ? 0 : 1

  input = slice(local.worker_zones, 0, min(3, length(local.worker_zones)))

  lifecycle {
    ignore_changes = [input]

    precondition {
      condition     = length(local.worker_zones) >= 3
      error_message = "Fewer than three zones of this region offer any of ${join(", ", local.wanted_types)}. Choose other workers.instance_types, another region, or existing_network."
    }
  }
}

module "vpc" {
  #checkov:skip=CKV_TF_1:The registry takes an exact version, and no hash.
  source  = "terraform-aws-modules/vpc/aws"
  version = "6.6.0"
  count   = local.given_network ? 0 : 1

  name            = var.name
  cidr            = var.vpc_cidr
  azs             = terraform_data.zones[0].input
  private_subnets = [for zone in range(3) : cidrsubnet(var.vpc_cidr, 2, zone)]
  public_subnets  = [cidrsubnet(var.vpc_cidr, 8, 255)]

  # Audio and image layers take the S3 endpoint, so one gateway is enough for the calls that remain.
  enable_nat_gateway = true
  single_nat_gateway = true

  tags = var.tags
}

resource "aws_vpc_endpoint" "s3" {
  count = local.given_network ? 0 : 1

  vpc_id            = local.vpc_id
  service_name      = "com.amazonaws.${local.region}.s3"
  vpc_endpoint_type = "Gateway"
  route_table_ids   = module.vpc[0].private_route_table_ids
  tags              = var.tags
}

resource "aws_security_group" "fleet" {
  name_prefix = "${var.name}-fleet-"
  description = "Workers and tasks. Nothing may connect to them."
  vpc_id      = local.vpc_id
  tags        = var.tags

  lifecycle {
    create_before_destroy = true
  }
}

locals {
  # A bootstrap address says nothing of the ports that the other brokers advertise.
  egress = {
    aws   = { from = 443, to = 443 }
    kafka = local.msk ? { from = local.msk_port, to = local.msk_port } : { from = 1024, to = 65535 }
  }
}

resource "aws_vpc_security_group_egress_rule" "fleet" {
  for_each = local.egress

  security_group_id = aws_security_group.fleet.id
  description       = each.key
  ip_protocol       = "tcp"
  from_port         = each.value.from
  to_port           = each.value.to
  cidr_ipv4         = "0.0.0.0/0"
  tags              = var.tags
}
