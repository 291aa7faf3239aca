package io.stemfleet.common;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Starts daemon threads, and waits for their results. */
public final class Threads {
    public static final int MAX_PARALLEL_ITEMS = 4;

    private Threads() {}

    public static Thread start(String name, Runnable work) {
        Thread thread = new Thread(work, name);
        thread.setDaemon(true);
        thread.start();
        return thread;
    }

    /** Waits for a thread to end, but no longer than the limit. It is null if it was never started. */
    public static void awaitEnd(@Nullable Thread thread, Duration limit) {
        try {
            if (thread != null) {
                thread.join(limit.toMillis());
            }
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        }
    }

    public static <T> CompletableFuture<T> inBackground(Supplier<T> work) {
        return CompletableFuture.supplyAsync(work, task -> start("helper", task));
    }

    /** Waits for a result. If its work failed, this throws the original exception. */
    public static <T> T join(CompletableFuture<T> result) {
        try {
            return result.join();
        } catch (CompletionException e) {
            if (e.getCause() instanceof Error error) {
                throw error;
            }
            throw e.getCause() instanceof RuntimeException cause ? cause : e;
        }
    }

    /** Maps items in parallel, a few at a time. It throws a failure only after all started work has ended. */
    public static <T, R> List<R> map(List<T> items, Function<T, R> work) {
        List<R> results = new ArrayList<>();
        for (int first = 0; first < items.size(); first += MAX_PARALLEL_ITEMS) {
            List<CompletableFuture<R>> running =
                    items.subList(first, Math.min(items.size(), first + MAX_PARALLEL_ITEMS)).stream()
                            .map(item -> inBackground(() -> work.apply(item)))
                            .toList();
            running.forEach(future -> future.handle((result, error) -> true).join());
            running.forEach(future -> results.add(join(future)));
        }
        return results;
    }

    /** As {@link #map}, for work that has no result. */
    public static <T> void forEach(List<T> items, Consumer<T> work) {
        var unused = map(items, item -> {
            work.accept(item);
            return item;
        });
    }
}
