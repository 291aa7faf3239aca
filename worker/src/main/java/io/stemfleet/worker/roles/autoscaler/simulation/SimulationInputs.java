package io.stemfleet.worker.roles.autoscaler.simulation;

import io.stemfleet.worker.shared.kafka.GroupLimits;
import java.util.List;

/**
 * The assumptions of a simulation. The fleet's own settings are in {@link SimulatedSettings}.
 *
 * @param gpuSeconds the device's time for an average track
 * @param hostSeconds an average track's time in fetching, decoding, encoding and uploading
 * @param reclaimsPerHour the chance that a worker's instance is taken back within an hour
 * @param uploads the ordinary jobs of a day
 * @param spike the ordinary jobs of the spike, on top of those
 * @param backfill the bulk jobs of the backfill
 * @param tenants those of the load with tenants
 */
public record SimulationInputs(
        double gpuSeconds,
        double hostSeconds,
        double reclaimsPerHour,
        GroupLimits limits,
        int uploads,
        int spike,
        int backfill,
        long seed,
        List<TenantLoad> tenants) {}
