/** An error as the SDK throws it. */
export const awsError = (name: string, message = name, httpStatusCode = 400) =>
  Object.assign(new Error(message), { name, $metadata: { httpStatusCode } });

/** Stands for an SDK client. `answers` has a function for each operation that may be called. */
export const clientAnswering = (answers) => ({
  send: async (command) => answers[command.constructor.name.replace(/Command$/, "")](command.input),
});
