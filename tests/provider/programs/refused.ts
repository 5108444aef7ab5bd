// Two mistakes that the compiler and the components let through.
import { NotificationService } from "../../../components";

new NotificationService("alerts", {
  monitoring: false,
  transform: {
    function: (ours, name) => ({ ...ours, name: name.padEnd(200, "x") }),
    queue: (ours) => ({ ...ours, sqsManagedSseEnabled: true, kmsMasterKeyId: "alias/aws/sqs" }),
  },
});
