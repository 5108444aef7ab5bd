import type { Source, SourceDraft } from "../../model/source";

/** Makes and removes what carries a source's events to the processor. Each call is safe to repeat. */
export interface SourceConnector<Draft extends SourceDraft = SourceDraft> {
  /** Refuses what may not or cannot be watched. It changes nothing. */
  inspect(draft: Draft): Promise<{ origin?: string }>;
  /** Undefined once events flow; otherwise what it is waiting for. */
  connect(source: Draft & Source): Promise<string | undefined>;
  /** False if AWS is not ready to let go. */
  disconnect(source: Draft & Source): Promise<boolean>;
  /** Removes what would outlive a processor that is being replaced. False if AWS is not ready. */
  abandon(processorArn: string): Promise<boolean>;
}

export type DraftOf<Type extends SourceDraft["sourceType"]> = Extract<SourceDraft, { sourceType: Type }>;

type KindConnector<Type extends SourceDraft["sourceType"]> = Omit<SourceConnector<DraftOf<Type>>, "abandon">;

/** Sources of other types need no wiring at run time. */
export function connectorFor(
  tables: SourceConnector<DraftOf<"DynamoDB">>,
  topics: KindConnector<"IoTCore">,
): SourceConnector {
  return {
    async inspect(draft) {
      if (draft.sourceType === "DynamoDB") return tables.inspect(draft);
      return draft.sourceType === "IoTCore" ? topics.inspect(draft) : {};
    },
    async connect(source) {
      if (source.sourceType === "DynamoDB") return tables.connect(source);
      return source.sourceType === "IoTCore" ? topics.connect(source) : undefined;
    },
    async disconnect(source) {
      if (source.sourceType === "DynamoDB") return tables.disconnect(source);
      return source.sourceType === "IoTCore" ? topics.disconnect(source) : true;
    },
    // A rule keeps its name, and is pointed at the new processor when it is connected again.
    abandon: (processorArn) => tables.abandon(processorArn),
  };
}
