export { getStaticProps } from '../old/[id]';

export const getStaticPaths = () => ({ paths: [], fallback: true });

export default function Page({ text = 'waiting' }) {
  return <output>{text}</output>;
}
