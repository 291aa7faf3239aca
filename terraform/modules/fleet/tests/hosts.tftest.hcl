# The hosts that follow from the formats, and hosts without GPUs.
mock_provider "aws" {
  source = "./tests/aws"
}

override_data {
  target = data.aws_ec2_instance_type_offerings.region
  values = {
    instance_types = [
      "g6.xlarge", "g6.2xlarge", "g6.4xlarge", "g6.8xlarge", "g6.16xlarge",
      "g5.xlarge", "g5.2xlarge", "g5.4xlarge", "g5.8xlarge", "g5.16xlarge",
      "g4dn.xlarge", "g4dn.2xlarge", "g4dn.4xlarge", "g4dn.8xlarge", "g4dn.16xlarge",
      "c7a.4xlarge", "c7i-flex.4xlarge", "m7a.4xlarge",
    ]
  }
}

variables {
  model     = "starter"
  image_tag = "1"
}

run "wav_takes_the_smallest_size" {
  command = plan
  variables {
    workers = {}
  }
  assert {
    condition     = local.cores_per_gpu == 3 && join(" ", output.instance_types) == "g6.xlarge g5.xlarge g4dn.xlarge"
    error_message = "A GPU should need 3 cores, and get the size xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * 3)
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "flac_just_fits_the_smallest_size" {
  command = plan
  variables {
    workers = { formats = ["flac"] }
  }
  assert {
    condition     = local.cores_per_gpu == 4 && join(" ", output.instance_types) == "g6.xlarge g5.xlarge g4dn.xlarge"
    error_message = "A GPU should need 4 cores, and get the size xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 2))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "mp3_takes_more_cores_and_encoding_slots" {
  command = plan
  variables {
    workers = { formats = ["mp3"] }
  }
  assert {
    condition     = local.cores_per_gpu == 10 && join(" ", output.instance_types) == "g6.4xlarge g5.4xlarge g4dn.4xlarge"
    error_message = "A GPU should need 10 cores, and get the size 4xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 8))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "a_format_counts_each_time_it_is_listed" {
  command = plan
  variables {
    workers = { formats = ["mp3", "mp3", "wav"] }
  }
  assert {
    condition     = local.cores_per_gpu == 19 && join(" ", output.instance_types) == "g6.8xlarge g5.8xlarge g4dn.8xlarge"
    error_message = "A GPU should need 19 cores, and get the size 8xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 16))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "a_whole_quotient_is_not_rounded_up" {
  command = plan
  variables {
    workers = { formats = ["wav", "wav", "flac", "flac", "wav"], gpu_seconds = 0.7 }
  }
  assert {
    condition     = local.cores_per_gpu == 8 && join(" ", output.instance_types) == "g6.2xlarge g5.2xlarge g4dn.2xlarge"
    error_message = "A GPU should need 8 cores, and get the size 2xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 4))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "the_largest_size_is_taken_if_none_suffices" {
  command = plan
  variables {
    workers = { formats = ["niStems"], gpu_seconds = 0.1 }
  }
  assert {
    condition     = local.cores_per_gpu == 111 && join(" ", output.instance_types) == "g6.16xlarge g5.16xlarge g4dn.16xlarge"
    error_message = "A GPU should need 111 cores, and get the size 16xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 32))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "named_types_take_precedence" {
  command = plan
  variables {
    workers = { formats = ["mp3"], instance_types = ["g5.xlarge", "g5.2xlarge"] }
  }
  assert {
    condition     = local.cores_per_gpu == 10 && join(" ", output.instance_types) == "g5.xlarge g5.2xlarge"
    error_message = "A GPU should need 10 cores, and get the types that were named."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 4))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "a_number_of_slots_turns_off_the_encoding_slots" {
  command = plan
  variables {
    workers  = { formats = ["opus"] }
    settings = { STEMFLEET_SLOTS = "5" }
  }
  assert {
    condition     = local.cores_per_gpu == 9 && join(" ", output.instance_types) == "g6.4xlarge g5.4xlarge g4dn.4xlarge"
    error_message = "A GPU should need 9 cores, and get the size 4xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * 5)
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "the_operator_may_choose_the_encoding_slots" {
  command = plan
  variables {
    workers  = {}
    settings = { STEMFLEET_ENCODING_SLOTS = "6" }
  }
  assert {
    condition     = local.cores_per_gpu == 3 && join(" ", output.instance_types) == "g6.xlarge g5.xlarge g4dn.xlarge"
    error_message = "A GPU should need 3 cores, and get the size xlarge."
  }
  assert {
    condition     = local.settings.STEMFLEET_PARTITIONS == tostring(8 * (3 + 6))
    error_message = "The partitions do not match the slots of eight workers."
  }
}

run "hosts_with_gpus_run_the_cuda_image" {
  assert {
    condition     = local.host_settings.IMAGE == "registry.example/stemfleet:1-cuda" && local.host_settings.FLAVOUR == "cuda" && output.scripts.flavour == "cuda"
    error_message = "The hosts or push do not take the CUDA image."
  }

  assert {
    condition     = strcontains(data.aws_ssm_parameter.machine_image[0].name, "nvidia") && !strcontains(local.user_data, "install-docker")
    error_message = "The hosts do not use the machine image that has the driver and Docker."
  }

  assert {
    condition     = !contains(keys(local.task_settings.scaler), "STEMFLEET_SLOTS")
    error_message = "The autoscaler's default already fits a GPU."
  }
}

run "hosts_without_gpus_run_the_cpu_image" {
  variables {
    workers = { max = 10, formats = ["mp3"], instance_types = ["c7a.4xlarge", "c7i-flex.4xlarge", "m7a.4xlarge", "c7i.metal-24xl"] }
  }

  assert {
    condition     = local.host_settings.IMAGE == "registry.example/stemfleet:1-cpu" && local.host_settings.FLAVOUR == "cpu" && output.scripts.flavour == "cpu"
    error_message = "The hosts or push do not take the CPU image."
  }

  assert {
    condition     = endswith(data.aws_ssm_parameter.machine_image[0].name, "/al2023-ami-kernel-default-x86_64")
    error_message = "The hosts do not use plain Amazon Linux."
  }

  assert {
    condition = one([
      for file in yamldecode(local.user_data).write_files : file.permissions if[file.path] == yamldecode(local.user_data).runcmd[0]
    ]) == "0755"
    error_message = "A host does not install Docker before it starts the worker."
  }

  assert {
    condition     = local.task_settings.scaler.STEMFLEET_SLOTS == "2" && local.task_settings.scaler.STEMFLEET_BULK_SLOTS == "2" && local.settings.STEMFLEET_PARTITIONS == "20"
    error_message = "The autoscaler or the partitions do not go by two slots in each lane."
  }

  assert {
    condition     = !contains(keys(local.settings), "STEMFLEET_SLOTS")
    error_message = "The workers' own defaults were overridden."
  }
}

run "the_operator_may_choose_the_slots_of_a_cpu" {
  variables {
    workers  = { instance_types = ["c7a.4xlarge"] }
    settings = { STEMFLEET_SLOTS = "4" }
  }

  assert {
    condition     = local.task_settings.scaler.STEMFLEET_SLOTS == "4" && local.task_settings.scaler.STEMFLEET_BULK_SLOTS == "2"
    error_message = "The autoscaler does not go by the workers' slots."
  }
}
