package io.stemfleet.models.training;

import io.stemfleet.models.engine.Device;
import java.util.ArrayDeque;
import java.util.Queue;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.TimeUnit;
import java.util.function.LongFunction;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/** Makes examples in the background, and hands them out in order. */
final class ExamplePrefetcher implements Supplier<float[]>, AutoCloseable {
    private final LongFunction<float[]> examples;
    private final ExecutorService threads;
    private final Queue<Future<float[]>> pending = new ArrayDeque<>();
    private long next;

    ExamplePrefetcher(LongFunction<float[]> examples, long first, int ahead) {
        this.examples = examples;
        this.threads = Executors.newFixedThreadPool(
                Math.min(ahead, Runtime.getRuntime().availableProcessors()));
        this.next = first;
        IntStream.range(0, ahead).forEach(each -> prefetchNext());
    }

    @Override
    public float[] get() {
        prefetchNext();
        return Device.join(pending.remove());
    }

    @Override
    public void close() {
        pending.forEach(example -> example.cancel(false));
        threads.shutdown();
        try {
            threads.awaitTermination(1, TimeUnit.MINUTES);
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    private void prefetchNext() {
        long number = next++;
        pending.add(threads.submit(() -> examples.apply(number)));
    }
}
