package io.stemfleet.models.engine;

import io.stemfleet.models.graph.FastPath;
import io.stemfleet.models.graph.Precision;
import io.stemfleet.models.graph.ProgramOptions;
import io.stemfleet.models.network.TrainedNetwork;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.Future;

/** A CPU or GPU that runs networks. Any number of separations may share it, and their batches are interleaved. */
public interface Device extends AutoCloseable {
    /** Waiting batches run in this order, then in the order of their arrival. */
    enum Priority {
        ORDINARY,
        BULK
    }

    /**
     * Segments of one length for one network.
     *
     * @param inputs for each segment, {@code [channel, frame]}
     * @param outputs for each segment, room for {@code [source, channel, frame]}
     * @param usesAllThreads whether the separation has no other batch to run in parallel, so that this one may use all
     *     of the device's threads
     */
    record Batch(ProgramKey program, List<float[]> inputs, List<float[]> outputs, boolean usesAllThreads) {}

    /** Returns a name such as {@code cpu} or {@code cuda:0}. */
    String name();

    /** Returns how many batches the device runs in parallel. The setting {@code lanes} chooses this. */
    int lanes();

    /** Returns the most segments that a batch should have. The device splits a batch that its memory cannot hold. */
    int batchSize();

    /** Returns the 16-bit types that the device has instructions for, the most exact first. */
    List<Precision> reducedPrecisions();

    /** Returns the fast paths that the device may have in a precision, each after those that it depends on. */
    List<FastPath> fastPaths(Precision precision);

    default boolean hasInt8() {
        return fastPaths(Precision.INT8).contains(FastPath.INT8_LAYERS);
    }

    /** Returns what the checks of those paths have found so far. */
    FastPathReports reports();

    /** Returns the total time during which the device was running at least one batch. */
    Duration busyTime();

    Future<?> submit(Batch batch, Priority priority);

    /** Makes room for a track. Only a device that has {@link FastPath#TRACK_ON_DEVICE} is asked to. */
    default DeviceWindow openWindow(DeviceWindow.Layout layout, boolean pinned) {
        throw new UnsupportedOperationException(name() + " cannot keep a track");
    }

    /** Prepares to measure a network's layers in int8. Only a device that {@link #hasInt8} is asked to. */
    default Int8Trials openInt8Trials(TrainedNetwork network, int frames) {
        throw new UnsupportedOperationException(name() + " has no int8");
    }

    /** Frees the form of a network's weights that some options use, unless it is in use or the wanted options share it. */
    default void unload(TrainedNetwork network, ProgramOptions unwanted, ProgramOptions wanted) {}

    /** Waits for a submitted batch, and throws what it threw. An interrupt is a {@link CancellationException}. */
    static <T> T join(Future<T> batch) {
        try {
            return batch.get();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
            throw new CancellationException("interrupted");
        } catch (ExecutionException e) {
            if (e.getCause() instanceof Error error) {
                throw error;
            }
            throw e.getCause() instanceof RuntimeException cause ? cause : new IllegalStateException(e);
        }
    }

    @Override
    void close();
}
