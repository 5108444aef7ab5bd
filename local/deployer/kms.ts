import * as sdk from "@aws-sdk/client-kms";
import * as z from "zod";
import { defineType, present } from "./resource-type";

const Key = z.object({
  description: z.string().optional(),
  customerMasterKeySpec: z.enum(sdk.KeySpec).optional(),
  keyUsage: z.enum(sdk.KeyUsageType).optional(),
  deletionWindowInDays: z.number().default(30),
});

export const kmsTypes = {
  "aws:kms/key:Key": defineType(Key, {
    replaceOn: ["keyUsage", "customerMasterKeySpec", "multiRegion"],
    async create(cloud, { description, customerMasterKeySpec, keyUsage }) {
      const { KeyMetadata } = await cloud.kms.send(
        new sdk.CreateKeyCommand({ Description: description, KeySpec: customerMasterKeySpec, KeyUsage: keyUsage }),
      );
      const keyId = present(KeyMetadata?.KeyId, "KeyId");
      return { id: keyId, outputs: { keyId, arn: KeyMetadata?.Arn } };
    },
    update: async () => ({}),
    delete: (cloud, { id, inputs }) =>
      cloud.kms.send(
        new sdk.ScheduleKeyDeletionCommand({ KeyId: id, PendingWindowInDays: inputs.deletionWindowInDays }),
      ),
  }),
};
