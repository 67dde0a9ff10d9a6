import type { IncomingMessage } from 'node:http';
import { rootCertificates } from 'node:tls';

/** Two requests in a row must fit in the time in which a client is expected to start or fail. */
const TIMEOUT_MS = 6_000;
/** Tokens with many permissions run to tens of KiB. */
const MAX_RESPONSE_BYTES = 1024 * 1024;

export interface FormRequest {
  readonly form: Readonly<Record<string, string>>;
  readonly authorization?: string;
  /** Authorities to trust besides the public ones. */
  readonly ca?: string | Buffer;
  readonly signal: AbortSignal;
}

export interface JsonResponse {
  readonly status: number;
  /** Empty unless the body was a JSON object. */
  readonly body: Readonly<Record<string, unknown>>;
}

/** It follows no redirect, so a secret goes only where it was meant to. `fetch` would not take our authorities. */
export async function postForm(url: URL, { form, authorization, ca, signal }: FormRequest): Promise<JsonResponse> {
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const outgoing = request(url, {
    method: 'POST',
    headers: { 'content-type': 'application/x-www-form-urlencoded', ...(authorization && { authorization }) },
    ca: ca === undefined ? undefined : [...rootCertificates, ca],
    rejectUnauthorized: true,
    agent: false,
    signal,
  });
  const timer = setTimeout(() => outgoing.destroy(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)), TIMEOUT_MS);
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      outgoing.on('response', resolve).on('error', reject).end(new URLSearchParams(form).toString());
    });
    let text = '';
    for await (const chunk of response.setEncoding('utf8')) {
      text += chunk;
      if (text.length > MAX_RESPONSE_BYTES) throw new Error('its answer is too long');
    }
    return { status: response.statusCode!, body: parseObject(text) };
  } finally {
    clearTimeout(timer);
    outgoing.destroy();
  }
}

/** A parser's message would quote the text, which may hold a secret. */
export function parseObject(text: string): Record<string, unknown> {
  try {
    return { ...JSON.parse(text) };
  } catch {
    return {};
  }
}
