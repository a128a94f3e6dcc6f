import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.StreamWriteFeature;
import com.sun.management.OperatingSystemMXBean;
import java.io.BufferedReader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.UncheckedIOException;
import java.lang.management.ManagementFactory;
import java.nio.ByteBuffer;
import java.util.Properties;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.Topology;
import org.apache.kafka.streams.errors.StreamsUncaughtExceptionHandler.StreamThreadExceptionResponse;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.ProcessorContext;
import org.apache.kafka.streams.processor.api.Record;
import org.apache.kafka.streams.state.KeyValueStore;
import org.apache.kafka.streams.state.Stores;

/**
 * What a Kafka team would write in Lintel's place: a moving average and variance for each series, exactly once.
 *
 * <p>Its arguments are a broker, an input topic and the number of messages in it. For each line of stdin it works off
 * the whole input into the topic of that name, and prints the CPU time that the JVM spent, in nanoseconds.
 */
public final class MovingAverage extends ContextualProcessor<byte[], byte[], byte[], byte[]> {
    private static final double WEIGHT = 0.05;
    private static final String STORE = "series";
    private static final JsonFactory JSON = JsonFactory.builder()
            .enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).enable(StreamWriteFeature.USE_FAST_DOUBLE_WRITER).build();

    public static void main(String[] args) throws Exception {
        OperatingSystemMXBean clock = ManagementFactory.getPlatformMXBean(OperatingSystemMXBean.class);
        BufferedReader orders = new BufferedReader(new InputStreamReader(System.in));
        for (String output; (output = orders.readLine()) != null; ) {
            long began = clock.getProcessCpuTime();
            drain(args[0], args[1], output, Long.parseLong(args[2]));
            System.out.println(clock.getProcessCpuTime() - began);
        }
    }

    private static void drain(String broker, String input, String output, long messages) throws Exception {
        Properties settings = new Properties();
        settings.put("bootstrap.servers", broker);
        settings.put("application.id", output + ".streams");
        settings.put("state.dir", "state");
        settings.put("processing.guarantee", "exactly_once_v2");
        settings.put("commit.interval.ms", 100); // the default of both
        // Large batches, and one thread, spend the least CPU on a message.
        settings.put("num.stream.threads", 1);
        settings.put("producer.batch.size", 512 << 10);
        settings.put("consumer.max.poll.records", 10_000);
        settings.put("buffered.records.per.partition", 20_000);
        settings.put("consumer.receive.buffer.bytes", -1);
        settings.put("producer.send.buffer.bytes", -1);
        settings.put("enable.metrics.push", false);

        AtomicLong left = new AtomicLong(messages);
        CompletableFuture<Void> done = new CompletableFuture<>();
        Runnable count = () -> {
            if (left.decrementAndGet() == 0) {
                done.complete(null);
            }
        };
        var bytes = Serdes.ByteArray();
        // The store is logged. In memory it costs less than RocksDB, and the cache logs a series once a commit.
        var store = Stores.keyValueStoreBuilder(Stores.inMemoryKeyValueStore(STORE), bytes, bytes).withCachingEnabled();
        Topology topology = new Topology()
                .addSource("points", bytes.deserializer(), bytes.deserializer(), input)
                .addProcessor("model", () -> new MovingAverage(count), "points")
                .addStateStore(store, "model")
                .addSink("predictions", output, bytes.serializer(), bytes.serializer(), "model");
        try (KafkaStreams streams = new KafkaStreams(topology, settings)) { // closing commits
            streams.setUncaughtExceptionHandler(failure -> {
                done.completeExceptionally(failure);
                return StreamThreadExceptionResponse.SHUTDOWN_CLIENT;
            });
            streams.start();
            done.get(10, TimeUnit.MINUTES);
        }
    }

    private final Runnable count;
    private final ByteArrayOutputStream text = new ByteArrayOutputStream();
    private KeyValueStore<byte[], byte[]> store;

    private MovingAverage(Runnable count) {
        this.count = count;
    }

    @Override
    public void init(ProcessorContext<byte[], byte[]> context) {
        super.init(context);
        store = context.getStateStore(STORE);
    }

    @Override
    public void process(Record<byte[], byte[]> point) {
        try {
            context().forward(point.withValue(predict(point.key(), point.value())));
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        count.run();
    }

    /** Takes the record's key for the series, and passes the time on as text. */
    private byte[] predict(byte[] series, byte[] message) throws IOException {
        String time = null;
        double value = Double.NaN;
        try (JsonParser in = JSON.createParser(message)) {
            for (in.nextToken(); in.nextToken() == JsonToken.FIELD_NAME; ) {
                String field = in.currentName();
                in.nextToken();
                switch (field) {
                    case "ts" -> time = in.getText();
                    case "value" -> value = in.getDoubleValue();
                    default -> in.skipChildren();
                }
            }
        }
        if (time == null || Double.isNaN(value)) {
            throw new IOException("a message lacks its ts or its value");
        }

        byte[] saved = store.get(series);
        double mean = saved == null ? value : ByteBuffer.wrap(saved).getDouble(0);
        double variance = saved == null ? 0 : ByteBuffer.wrap(saved).getDouble(Double.BYTES);
        double error = value - mean, stddev = Math.sqrt(variance);
        store.put(series, ByteBuffer.allocate(2 * Double.BYTES)
                .putDouble(mean + WEIGHT * error).putDouble((1 - WEIGHT) * (variance + WEIGHT * error * error)).array());

        text.reset();
        try (JsonGenerator out = JSON.createGenerator(text)) {
            out.writeStartObject();
            out.writeFieldName("series");
            out.writeUTF8String(series, 0, series.length);
            out.writeStringField("ts", time);
            out.writeNumberField("value", value);
            out.writeNumberField("mean", mean);
            out.writeNumberField("stddev", stddev);
            out.writeBooleanField("outlier", Math.abs(error) > 3 * stddev);
            out.writeEndObject();
        }
        return text.toByteArray();
    }
}
