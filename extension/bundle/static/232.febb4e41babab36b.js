"use strict";(self.rspackChunkbplab_course=self.rspackChunkbplab_course||[]).push([[232],{475(e,o,t){var r=t(601),n=t.n(r),a=t(314),i=(t.n(a))()(n());i.push([e.id,`/* All colours are JupyterLab's own, so that any theme suits. */
.bplab-Outline {
  background: var(--jp-layout-color1);
  color: var(--jp-ui-font-color1);
  font-size: var(--jp-ui-font-size1);
  min-width: 250px;
  overflow-y: auto !important;
  padding: 0 12px 12px;
}

.bplab-Outline h2 {
  font-size: var(--jp-ui-font-size2);
  margin: 12px 0 4px;
}

.bplab-Outline p {
  line-height: 1.4;
  margin: 4px 0 8px;
  overflow-wrap: anywhere;
}

.bplab-Outline ol {
  list-style: none;
  margin: 0;
  padding: 0;
}

.bplab-Outline li {
  border-top: 1px solid var(--jp-border-color2);
  padding: 8px 0;
}

.bplab-Outline button {
  background: none;
  border: none;
  color: var(--jp-content-link-color);
  cursor: pointer;
  font: inherit;
  padding: 2px 12px 2px 0;
  text-align: left;
}

.bplab-Outline button:hover {
  text-decoration: underline;
}

.bplab-Outline button:focus-visible {
  outline: 2px solid var(--jp-brand-color1);
}

.bplab-Outline button.bplab-title {
  color: var(--jp-ui-font-color0);
  display: block;
  font-weight: 600;
}

.bplab-marks {
  display: flex;
  flex-wrap: wrap;
  gap: 3px;
  margin-top: 4px;
}

.bplab-Outline .bplab-marks button {
  color: var(--jp-ui-font-color1);
  border: 1px solid var(--jp-border-color1);
  border-radius: 3px;
  font-size: var(--jp-ui-font-size0);
  padding: 1px 3px;
}

.bplab-Outline .bplab-marks button.bplab-passed {
  background: var(--jp-success-color3);
  border-color: var(--jp-success-color1);
  color: #000;
}

/* A chapter, its sheet and its solutions have the same file name. */
.lm-TabBar-tab[data-bplab='exercises'] .lm-TabBar-tabLabel::before {
  content: 'Exercises \xb7 ';
  font-weight: 600;
}

.lm-TabBar-tab[data-bplab='solutions'] .lm-TabBar-tabLabel::before {
  content: 'Solutions \xb7 ';
  font-weight: 600;
}

.bplab-action {
  background: var(--jp-brand-color0);
  border: none;
  border-radius: 3px;
  color: var(--jp-ui-inverse-font-color0);
  cursor: pointer;
  font: inherit;
  padding: 4px 12px;
  white-space: nowrap;
}

.bplab-Start {
  align-items: center;
  background: var(--jp-layout-color2);
  color: var(--jp-ui-font-color0);
  display: flex;
  font-size: var(--jp-ui-font-size1);
  gap: 12px;
  min-height: 36px;
  padding: 0 12px;
}

/* The numbers of stored cells would say that they have run. */
.bplab-stored .jp-InputPrompt,
.bplab-stored .jp-OutputPrompt {
  color: transparent !important;
}

.bplab-revive {
  display: none;
}

.bplab-explorer .bplab-revive {
  display: block;
  margin-bottom: 4px;
}

/* An explorer has no use for the margin of the prompts, and a narrow window needs the room. */
@media (max-width: 1100px) {
  .bplab-explorer .jp-OutputPrompt {
    display: none;
  }
}

/* Folded code is a small link, beside the one line that it gives. */
:is(.bplab-check, .bplab-explorer) .jp-InputPlaceholder {
  height: 0;
  overflow: visible;
  position: relative;
}

:is(.bplab-check, .bplab-explorer) .jp-InputPlaceholder > * {
  visibility: hidden;
}

:is(.bplab-check, .bplab-explorer) .jp-Placeholder-contentContainer {
  pointer-events: none;
}

:is(.bplab-check, .bplab-explorer) .jp-InputPlaceholder .jp-Placeholder-content::before {
  color: var(--jp-content-link-color);
  content: 'code';
  cursor: pointer;
  font-size: var(--jp-ui-font-size1);
  left: 24px;
  pointer-events: auto;
  position: absolute;
  top: 5px;
  visibility: visible;
  z-index: 2;
}

.bplab-Lesson blockquote {
  background: color-mix(in srgb, var(--jp-brand-color1) 6%, transparent);
  border-left-color: var(--jp-brand-color1);
  margin: 1em 0;
  padding: 0.5em 1em;
}

.bplab-Lesson .jp-RenderedMarkdown details {
  border-left: 3px solid var(--jp-border-color2);
  margin-bottom: 1em;
  padding-left: 0.8em;
}
`,""]),t.d(o,{},{A:i})},314(e){e.exports=function(e){var o=[];return o.toString=function(){return this.map(function(o){var t="",r=void 0!==o[5];return o[4]&&(t+="@supports (".concat(o[4],") {")),o[2]&&(t+="@media ".concat(o[2]," {")),r&&(t+="@layer".concat(o[5].length>0?" ".concat(o[5]):""," {")),t+=e(o),r&&(t+="}"),o[2]&&(t+="}"),o[4]&&(t+="}"),t}).join("")},o.i=function(e,t,r,n,a){"string"==typeof e&&(e=[[null,e,void 0]]);var i={};if(r)for(var l=0;l<this.length;l++){var p=this[l][0];null!=p&&(i[p]=!0)}for(var s=0;s<e.length;s++){var c=[].concat(e[s]);r&&i[c[0]]||(void 0!==a&&(void 0===c[5]||(c[1]="@layer".concat(c[5].length>0?" ".concat(c[5]):""," {").concat(c[1],"}")),c[5]=a),t&&(c[2]&&(c[1]="@media ".concat(c[2]," {").concat(c[1],"}")),c[2]=t),n&&(c[4]?(c[1]="@supports (".concat(c[4],") {").concat(c[1],"}"),c[4]=n):c[4]="".concat(n)),o.push(c))}},o}},601(e){e.exports=function(e){return e[1]}},72(e){var o=[];function t(e){for(var t=-1,r=0;r<o.length;r++)if(o[r].identifier===e){t=r;break}return t}function r(e,r){for(var n={},a=[],i=0;i<e.length;i++){var l=e[i],p=r.base?l[0]+r.base:l[0],s=n[p]||0,c="".concat(p," ").concat(s);n[p]=s+1;var u=t(c),b={css:l[1],media:l[2],sourceMap:l[3],supports:l[4],layer:l[5]};if(-1!==u)o[u].references++,o[u].updater(b);else{var d=function(e,o){var t=o.domAPI(o);return t.update(e),function(o){o?(o.css!==e.css||o.media!==e.media||o.sourceMap!==e.sourceMap||o.supports!==e.supports||o.layer!==e.layer)&&t.update(e=o):t.remove()}}(b,r);r.byIndex=i,o.splice(i,0,{identifier:c,updater:d,references:1})}a.push(c)}return a}e.exports=function(e,n){var a=r(e=e||[],n=n||{});return function(e){e=e||[];for(var i=0;i<a.length;i++){var l=t(a[i]);o[l].references--}for(var p=r(e,n),s=0;s<a.length;s++){var c=t(a[s]);0===o[c].references&&(o[c].updater(),o.splice(c,1))}a=p}}},659(e){var o={};e.exports=function(e,t){var r=function(e){if(void 0===o[e]){var t=document.querySelector(e);if(window.HTMLIFrameElement&&t instanceof window.HTMLIFrameElement)try{t=t.contentDocument.head}catch(e){t=null}o[e]=t}return o[e]}(e);if(!r)throw Error("Couldn't find a style target. This probably means that the value for the 'insert' parameter is invalid.");r.appendChild(t)}},540(e){e.exports=function(e){var o=document.createElement("style");return e.setAttributes(o,e.attributes),e.insert(o,e.options),o}},56(e,o,t){e.exports=function(e){var o=t.nc;o&&e.setAttribute("nonce",o)}},825(e){e.exports=function(e){if("u"<typeof document)return{update:function(){},remove:function(){}};var o=e.insertStyleElement(e);return{update:function(t){var r,n,a;r="",t.supports&&(r+="@supports (".concat(t.supports,") {")),t.media&&(r+="@media ".concat(t.media," {")),(n=void 0!==t.layer)&&(r+="@layer".concat(t.layer.length>0?" ".concat(t.layer):""," {")),r+=t.css,n&&(r+="}"),t.media&&(r+="}"),t.supports&&(r+="}"),(a=t.sourceMap)&&"u">typeof btoa&&(r+="\n/*# sourceMappingURL=data:application/json;base64,".concat(btoa(unescape(encodeURIComponent(JSON.stringify(a))))," */")),e.styleTagTransform(r,o,e.options)},remove:function(){var e;null===(e=o).parentNode||e.parentNode.removeChild(e)}}}},113(e){e.exports=function(e,o){if(o.styleSheet)o.styleSheet.cssText=e;else{for(;o.firstChild;)o.removeChild(o.firstChild);o.appendChild(document.createTextNode(e))}}},579(e,o,t){var r=t(72),n=t.n(r),a=t(825),i=t.n(a),l=t(659),p=t.n(l),s=t(56),c=t.n(s),u=t(540),b=t.n(u),d=t(113),f=t.n(d),v=t(475),h={};h.styleTagTransform=f(),h.setAttributes=c(),h.insert=p().bind(null,"head"),h.domAPI=i(),h.insertStyleElement=b(),n()(v.A,h),v.A&&v.A.locals&&v.A.locals}}]);