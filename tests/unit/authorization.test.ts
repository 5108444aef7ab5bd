import { describe, expect, test } from "vitest";
import { callerOf } from "../../runtime/api/authorization";

describe("the caller", () => {
  const token = (sub) => ({ by: "token", claims: { sub } });
  const refusal = (kind) => expect.objectContaining({ kind });

  test.each(["auth0|5f7c", "kim@example.org", "https://id.example.org/kim"])("may have the subject %j", (sub) => {
    expect(callerOf({ for: "user" }, token(sub))).toMatchObject({ is: "user", id: sub });
  });

  test.each(["..", "kim/", "kim/alerts", "a\nb", "x".repeat(257), 7])("may not have the subject %j", (sub) => {
    expect(() => callerOf({ for: "user" }, token(sub))).toThrow(refusal("forbidden"));
  });

  test.each([{ by: "iam" }, { by: "invokePermission" }, { by: "nobody" }, token(""), token(undefined)])(
    "%j is no user",
    (identity) => expect(() => callerOf({ for: "user" }, identity)).toThrow(refusal("unauthenticated")),
  );

  test.each([token("kim"), { by: "nobody" }])("%j is no admin", (identity) => {
    expect(() => callerOf({ for: "admin" }, identity)).toThrow(refusal("forbidden"));
  });
});
