// Enough sources that they share managed policies and a permission, under the longest name of a service.
import { EventSourceIntegration, NotificationService } from "../../../components";
import { ACCOUNT_ID, REGION } from "../../../local/account";

const { processor } = new NotificationService("x".repeat(40), { monitoring: false });
const common = { processor, principal: "thingName", events: { silent: { name: "Silent", absentFor: "1h" } } };
const named = (service: string, name: string) => ({ arn: `arn:aws:${service}:${REGION}:${ACCOUNT_ID}:${name}` });

for (let at = 0; at < 31; at++) {
  new EventSourceIntegration(`queue-${at}`, { ...common, sqs: { queue: named("sqs", `queue-${at}`) } });
  new EventSourceIntegration(`topic-${at}`, { ...common, sns: { topic: named("sns", `topic-${at}`) } });
}
