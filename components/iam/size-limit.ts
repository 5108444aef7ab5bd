import * as pulumi from "@pulumi/pulumi";
import { POLICY_VERSION, type Statement } from "./policies";

/** One of AWS's limits on the size of policies, and what counts against it so far. */
export class SizeLimit {
  private readonly sizes = new Map<string, number>();

  constructor(
    private readonly what: string,
    private readonly most: number,
    private readonly fix: string,
  ) {}

  /** A part is noted at its least possible size, and again as more of it is known. */
  note(part: string, size: number): void {
    this.sizes.set(part, size);
    const total = [...this.sizes.values()].reduce((sum, each) => sum + each, 0);
    if (total <= this.most) return;
    throw new pulumi.RunError(
      `${this.what} would take at least ${total} characters, and AWS allows ${this.most}. ${this.fix}`,
    );
  }
}

const SHORTEST_ARNS: Record<string, number> = { dynamodb: 80, kinesis: 47, sqs: 36 };

/** For an ARN that is not known yet. All keys get the same one, since they may turn out to be one key. */
function standIn({ Action: [action = ""] }: Statement, at: number): string {
  const length = SHORTEST_ARNS[action.replace(/:.*/, "")];
  return length ? String(at).padEnd(length, "?") : "?";
}

/** Statements that differ only in their resources become one. */
function merged(statements: Statement[]): Statement[] {
  const byRights = new Map<string, Statement>();
  for (const statement of statements) {
    const { Resource = [], ...rights } = statement;
    const key = JSON.stringify(rights);
    const earlier = byRights.get(key)?.Resource ?? [];
    byRights.set(key, { ...statement, Resource: [...new Set([...earlier, ...Resource])] });
  }
  return [...byRights.values()];
}

/** The text of a policy whose conditions are plain. It fails as soon as enough is known to tell that it is too long. */
export function policyWithin(limit: SizeLimit, name: string, statements: Statement[]): pulumi.Output<string> {
  const drafts = statements.map((statement, at) => {
    const arns = statement.Resource ?? [];
    const Resource = arns.map((arn) => (typeof arn === "string" ? arn : standIn(statement, at)));
    return { arns, draft: { ...statement, Resource } };
  });
  const write = (): string => {
    const text = JSON.stringify({ Version: POLICY_VERSION, Statement: merged(drafts.map(({ draft }) => draft)) });
    limit.note(name, text.length);
    return text;
  };
  write();
  const filledIn = drafts.flatMap(({ arns, draft }) =>
    arns.map((arn, at) =>
      pulumi.output(arn).apply((known) => {
        draft.Resource[at] = known;
        write();
      }),
    ),
  );
  return pulumi.all(filledIn).apply(write);
}
