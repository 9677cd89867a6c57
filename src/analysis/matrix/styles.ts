import { isJsonObject, type Json, stringifyJson } from '../../json/value.js'
import type { Parameter } from '../../openapi/types.js'
import { isJsonType } from '../../request/media-type.js'

/** How a client writes one value. */
export type Styled = Pick<Parameter, 'name' | 'style' | 'explode'> & Partial<Pick<Parameter, 'content'>>

export const plain = (value: Json) => (typeof value === 'string' ? value : stringifyJson(value))

export const escaped = (text: string) => encodeURIComponent(text.toWellFormed())

const delimiters: Record<string, string> = { spaceDelimited: '%20', pipeDelimited: '|', tabDelimited: '%09' }

function itemsOf(
  { content }: Styled,
  value: Json,
  encode: (text: string) => string,
  exploded: boolean,
): string[] {
  if (content) return [encode(isJsonType(content.type) ? stringifyJson(value) : plain(value))]
  if (Array.isArray(value)) return value.map((item) => encode(plain(item)))
  if (!isJsonObject(value)) return [encode(plain(value))]
  return Object.entries(value).map(([key, item]) => [key, plain(item)].map(encode).join(exploded ? '=' : ','))
}

function bracketed(name: string, value: Json): string[] {
  if (!isJsonObject(value) && !Array.isArray(value)) return [`${name}=${escaped(plain(value))}`]
  return Object.entries(value).flatMap(([key, item]) => bracketed(`${name}[${escaped(key)}]`, item))
}

/** The `name=value` pairs of a query parameter, a cookie or a form's field. */
export function pairsOf(styled: Styled, value: Json): string[] {
  const { style, explode, content } = styled
  const name = escaped(styled.name)
  if (style === 'deepObject' && !content) return bracketed(name, value)
  const items = itemsOf(styled, value, style === 'cookie' ? String : escaped, explode)
  if (!explode || content) return [`${name}=${items.join(delimiters[style] ?? ',')}`]
  return isJsonObject(value) ? items : items.map((item) => `${name}=${item}`)
}

export function pathText(styled: Styled, value: Json): string {
  const { style, explode } = styled
  if (style === 'matrix') return `;${pairsOf(styled, value).join(';')}`
  const items = itemsOf(styled, value, escaped, explode)
  return style === 'label' ? `.${items.join(explode ? '.' : ',')}` : items.join(',')
}

export function headerText(styled: Styled, value: Json): string {
  return itemsOf(styled, value, String, styled.explode).join(',')
}
