import java.util.Map;
import org.apache.kafka.common.errors.PolicyViolationException;
import org.apache.kafka.server.policy.CreateTopicPolicy;

/** Refuses segment settings, as some managed clusters do, and topics of many partitions. */
public class NoSegmentSettings implements CreateTopicPolicy {
    @Override
    public void validate(RequestMetadata topic) {
        if (topic.topic().startsWith("__")) {
            return;
        }
        if (topic.numPartitions() != null && topic.numPartitions() > 10) {
            throw new PolicyViolationException("at most 10 partitions");
        }
        for (String name : topic.configs().keySet()) {
            if (name.startsWith("segment.")) {
                throw new PolicyViolationException(name + " cannot be set");
            }
        }
    }

    @Override
    public void configure(Map<String, ?> settings) {}

    @Override
    public void close() {}
}
