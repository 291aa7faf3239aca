package io.stemfleet.worker.shared.host;

import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.ByteBuffer;
import java.nio.LongBuffer;
import java.nio.file.Files;
import java.nio.file.Path;

/** The slots of a {@link DiskIndex}, in memory or in a file. Each holds two longs, which are 0 at first. */
sealed interface SlotTable extends AutoCloseable {

    int SLOT_BYTES = 2 * Long.BYTES;

    record Slot(long first, long second) {}

    long capacity();

    Slot read(long index) throws IOException;

    void write(long index, Slot slot) throws IOException;

    @Override
    default void close() throws IOException {}

    record InMemory(long capacity, LongBuffer longs) implements SlotTable {

        static InMemory of(long capacity) {
            return new InMemory(
                    capacity,
                    ByteBuffer.allocateDirect(Math.toIntExact(capacity * SLOT_BYTES))
                            .asLongBuffer());
        }

        @Override
        public Slot read(long index) {
            return new Slot(longs.get((int) (2 * index)), longs.get((int) (2 * index + 1)));
        }

        @Override
        public void write(long index, Slot slot) {
            longs.put((int) (2 * index), slot.first()).put((int) (2 * index + 1), slot.second());
        }
    }

    record InFile(long capacity, RandomAccessFile file) implements SlotTable {

        /** The file is deleted at once, so its space is freed when it is closed, however the process ends. */
        static InFile of(long capacity, Path folder) throws IOException {
            Path path = Files.createTempFile(folder, "index", "");
            RandomAccessFile file = new RandomAccessFile(path.toFile(), "rw");
            Files.delete(path);
            file.setLength(capacity * SLOT_BYTES);
            return new InFile(capacity, file);
        }

        @Override
        public Slot read(long index) throws IOException {
            byte[] bytes = new byte[SLOT_BYTES];
            file.seek(index * SLOT_BYTES);
            file.readFully(bytes);
            ByteBuffer slot = ByteBuffer.wrap(bytes);
            return new Slot(slot.getLong(), slot.getLong());
        }

        @Override
        public void write(long index, Slot slot) throws IOException {
            file.seek(index * SLOT_BYTES);
            file.write(ByteBuffer.allocate(SLOT_BYTES)
                    .putLong(slot.first())
                    .putLong(slot.second())
                    .array());
        }

        @Override
        public void close() throws IOException {
            file.close();
        }
    }
}
