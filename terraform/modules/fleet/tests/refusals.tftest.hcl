# Inputs that are refused before anything is made.
mock_provider "aws" {
  source = "./tests/aws"
}

variables {
  model     = "starter"
  image_tag = "1"
}

run "a_research_only_model_needs_an_acknowledgement" {
  command = plan
  variables {
    model = "htdemucs_ft"
  }
  expect_failures = [var.model]
}

run "a_model_is_no_path" {
  command = plan
  variables {
    model = "../htdemucs"
  }
  expect_failures = [var.model]
}

run "a_place_is_no_pattern" {
  command = plan
  variables {
    inputs = [{ url = "s3://catalogue/*" }]
  }
  expect_failures = [var.inputs]
}

run "a_place_is_in_s3" {
  command = plan
  variables {
    outputs = [{ url = "catalogue" }]
  }
  expect_failures = [var.outputs]
}

run "a_key_is_no_alias" {
  command = plan
  variables {
    inputs = [{ url = "s3://catalogue", kms_key_arn = "arn:aws:kms:eu-west-1:111111111111:alias/music" }]
  }
  expect_failures = [var.inputs]
}

run "gpus_are_nvidias" {
  command = plan
  variables {
    workers = { instance_types = ["g4ad.xlarge"] }
  }
  expect_failures = [var.workers]
}

run "the_grace_time_fits_a_hook" {
  command = plan
  variables {
    workers = { grace_seconds = 7200 }
  }
  expect_failures = [var.workers]
}

run "the_allow_list_cannot_part_from_iam" {
  command = plan
  variables {
    settings = { STEMFLEET_ALLOWED_INPUTS = "s3://other" }
  }
  expect_failures = [var.settings]
}

run "a_setting_is_one_line" {
  command = plan
  variables {
    settings = { STEMFLEET_SLOTS = "1\nSTEMFLEET_MODEL=htdemucs" }
  }
  expect_failures = [var.settings]
}

run "a_secret_is_named_and_not_given" {
  command = plan
  variables {
    secrets = { KAFKA_SASL_JAAS_CONFIG = "hunter2" }
  }
  expect_failures = [var.secrets]
}

run "state_outlasts_the_topics" {
  command = plan
  variables {
    retention_days = { state = 30 }
  }
  expect_failures = [var.retention_days]
}

run "a_network_has_three_zones" {
  command = plan
  variables {
    existing_network = { vpc_id = "vpc-1", subnet_ids = ["subnet-1"] }
  }
  expect_failures = [var.existing_network]
}

run "a_region_has_gpus_in_three_zones" {
  command = plan
  override_data {
    target = data.aws_ec2_instance_type_offerings.zones
    values = { locations = ["eu-west-1a", "eu-west-1b"] }
  }
  expect_failures = [terraform_data.zones]
}

run "standard_brokers_lack_kafka_4_2" {
  command = plan
  variables {
    msk = { kafka_version = "4.2.x.kraft" }
  }
  expect_failures = [var.msk]
}

run "a_broker_type_is_one_that_msk_has" {
  command = plan
  variables {
    msk = { instance_type = "kafka.m7g.medium" }
  }
  expect_failures = [var.msk]
}

run "the_smallest_broker_lacks_kraft" {
  command = plan
  variables {
    msk = { instance_type = "kafka.t3.small" }
  }
  expect_failures = [var.msk]
}

run "a_region_offers_one_of_the_instance_types" {
  command = plan
  variables {
    workers          = { instance_types = ["g6.xlarge"] }
    existing_network = { vpc_id = "vpc-1", subnet_ids = ["subnet-1", "subnet-2", "subnet-3"] }
  }
  expect_failures = [data.aws_ec2_instance_type_offerings.region]
}

run "gpu_and_cpu_types_do_not_mix" {
  command = plan
  variables {
    workers = { instance_types = ["g5.xlarge", "c7a.4xlarge"] }
  }
  expect_failures = [var.workers]
}

run "a_cpu_type_is_not_arm" {
  command = plan
  variables {
    workers = { instance_types = ["c7a.4xlarge", "c7gn.4xlarge"] }
  }
  expect_failures = [var.workers]
}

run "a_gpu_type_is_not_arm" {
  command = plan
  variables {
    workers = { instance_types = ["g5g.xlarge"] }
  }
  expect_failures = [var.workers]
}

run "a_type_has_no_other_accelerator" {
  command = plan
  variables {
    workers = { instance_types = ["inf2.xlarge"] }
  }
  expect_failures = [var.workers]
}

run "a_list_of_types_is_not_empty" {
  command = plan
  variables {
    workers = { instance_types = [] }
  }
  expect_failures = [var.workers]
}

run "a_format_is_one_that_stemfleet_writes" {
  command = plan
  variables {
    workers = { formats = ["aac"] }
  }
  expect_failures = [var.workers]
}

run "a_job_writes_some_format" {
  command = plan
  variables {
    workers = { formats = [] }
  }
  expect_failures = [var.workers]
}

run "a_gpu_takes_some_time" {
  command = plan
  variables {
    workers = { gpu_seconds = 0 }
  }
  expect_failures = [var.workers]
}
