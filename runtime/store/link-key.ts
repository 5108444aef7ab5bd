import { GenerateMacCommand, type KMSClient } from "@aws-sdk/client-kms";

/** Gives the key that signs links. */
export type LinkKey = () => Promise<Uint8Array>;

/** Links that were sent depend on this text. */
const PURPOSE = Buffer.from("links/1");

/** KMS derives the same key each time, so it is stored nowhere, and a function asks for it once. */
export function kmsLinkKey(kms: KMSClient, KeyId: string): LinkKey {
  async function derive(): Promise<Uint8Array> {
    const { Mac } = await kms.send(new GenerateMacCommand({ KeyId, MacAlgorithm: "HMAC_SHA_256", Message: PURPOSE }));
    if (!Mac?.length) throw new Error("KMS gave no key for links.");
    return Mac;
  }

  let key: Promise<Uint8Array> | undefined;
  return () => {
    key ??= derive().catch((error: unknown) => {
      key = undefined;
      throw error;
    });
    return key;
  };
}
