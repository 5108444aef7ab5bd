// Nothing here opens a connection or asks DNS.
import { isIP } from "node:net";
import { describe, expect, test } from "vitest";
import { PrivateAddress, publicLookup } from "../../runtime/delivery/channels/public-lookup";
import { outcomeOfStatus } from "../../runtime/delivery/channels/webhook";
import { parseTarget } from "../../runtime/model/target";
import { isPublicAddress, webhookProblem } from "../../runtime/rules/public-address";
import { NOON } from "../support/factories";

describe("an address", () => {
  test.each([
    ...["0.0.0.0", "10.255.255.255", "100.64.0.1", "127.0.0.1", "127.255.0.3", "169.254.169.254", "172.16.0.0"],
    ...["172.31.255.255", "192.168.1.1", "198.19.0.1", "224.0.0.1", "255.255.255.255"],
    ...["::", "::1", "fe80::1", "fe80::1%eth0", "fd00:ec2::254", "ff02::1", "2001:db8::1"],
    ...["::ffff:127.0.0.1", "::ffff:a00:1", "64:ff9b::a00:1", "2002:a00:1::", "2001:0:a00:1::"],
    ...["", "example.org", "010.0.0.1"],
  ])("%j is not public", (address) => expect(isPublicAddress(address)).toBe(false));

  test.each(["9.255.255.255", "11.0.0.0", "100.128.0.0", "172.15.255.255", "172.32.0.0", "223.1.1.1", "2600::1"])(
    "%s is public",
    (address) => expect(isPublicAddress(address)).toBe(true),
  );
});

describe("a URL", () => {
  const problemOf = (url, listed = []) => webhookProblem(new URL(url), listed);

  test.each([
    ...["127.0.0.1", "127.1", "0x7f.1", "2130706433", "0177.0.0.1", "127.0.0.1.", "①②⑦.0.0.1", "[::1]"],
    ...["[::ffff:10.0.0.1]", "localhost", "LOCALHOST.", "a.localhost", "printer.local", "db.ec2.internal", "intranet"],
  ])("on %s is refused", (host) => expect(problemOf(`https://${host}/`)).toContain("not public"));

  test("must be HTTPS", () => {
    expect(problemOf("https://example.org:8443/a?b")).toBeUndefined();
    expect(problemOf("http://example.org/")).toContain("not HTTPS");
  });

  test("on a listed host may be private and plain, and on no host that merely resembles it", () => {
    const listed = ["Hooks.internal", "fd00::1"];
    expect(problemOf("http://hooks.internal:8080/", listed)).toBeUndefined();
    expect(problemOf("http://[fd00::1]/", listed)).toBeUndefined();
    for (const host of ["a.hooks.internal", "hooks.internal.example.org", "[fd00::11]"]) {
      expect(problemOf(`http://${host}/`, listed)).toBeDefined();
    }
  });

  test.each(["file:///etc/hosts", "example.org", "https://kim:pw@example.org/"])("%s is no target", (url) => {
    expect(() => parseTarget("webhook", { url })).toThrow("url: ");
  });
});

describe("the lookup that a socket dials by", () => {
  const records = (...addresses) => addresses.map((address) => ({ address, family: isIP(address) }));
  const ask = (lookup, all) => new Promise((done) => lookup("example.org", { all }, (...answer) => done(answer)));

  test("gives public addresses, in the form that was asked for", async () => {
    const lookup = publicLookup(async () => records("11.0.0.1", "2600::1"));
    expect(await ask(lookup, true)).toEqual([null, records("11.0.0.1", "2600::1")]);
    expect(await ask(lookup, false)).toEqual([null, "11.0.0.1", 4]);
  });

  test.each([[["10.0.0.1"]], [["11.0.0.1", "::1"]], [[]]])("gives none of %j", async (addresses) => {
    const lookup = publicLookup(async () => records(...addresses));
    for (const all of [true, false]) expect(await ask(lookup, all)).toEqual([expect.any(PrivateAddress), []]);
  });

  test("judges each answer anew, so a name cannot turn private later", async () => {
    const answers = ["11.0.0.1", "192.168.0.1"];
    const lookup = publicLookup(async () => records(answers.shift()));
    expect(await ask(lookup, false)).toEqual([null, "11.0.0.1", 4]);
    expect(await ask(lookup, false)).toEqual([expect.any(PrivateAddress), []]);
  });

  test("passes on the resolver's failure, which is worth a retry", async () => {
    const failure = new Error("EAI_AGAIN");
    const lookup = publicLookup(() => Promise.reject(failure));
    expect(await ask(lookup, true)).toEqual([failure, []]);
  });
});

describe("an answer", () => {
  test.each([
    [200, "sent"],
    [299, "sent"],
    [301, "refused"],
    [410, "refused"],
    [404, "failing"],
    [503, "failing"],
  ])("of %i is %s", (status, outcome) => expect(outcomeOfStatus(status, undefined, NOON).is).toBe(outcome));

  test.each([
    ["120", 120_000],
    [new Date(NOON + 90_000).toUTCString(), 90_000],
    [new Date(NOON - 90_000).toUTCString(), undefined],
    ["-5", undefined],
    ["soon", undefined],
  ])("with Retry-After: %s asks for a wait of %s ms", (header, retryAfterMs) => {
    expect(outcomeOfStatus(503, header, NOON)).toEqual({ is: "failing", reason: expect.any(String), retryAfterMs });
    expect(outcomeOfStatus(429, header, NOON)).toMatchObject({ is: "throttled", retryAfterMs });
  });
});
