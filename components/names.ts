import { digest } from "../runtime/model/digest";

/** Part of every URN: changing it would replace every resource. */
export const typeToken = (component: string): string => `pulumi-event-notifications:index:${component}`;

/**
 * What the names of a component's children start with. Pulumi derives physical names from them,
 * so it has to suit the strictest of S3, IAM and Lambda, and leave room for a suffix.
 */
export function childPrefix(name: string): string {
  if (/^[a-z0-9][a-z0-9-]{0,39}$/i.test(name)) return name;
  const words = name.match(/[a-z0-9]+/gi) ?? [];
  return [...words, ""].join("-").slice(0, 32) + digest(name).slice(0, 8);
}

/** The policy pack tells these apart. A function's settings would say the same, but a first preview does not know them. */
export const USER_API_DESCRIPTIONS = {
  trusting: "Serves the user API",
  confirming: "Serves the user API, and sends confirmation codes",
};
